/* The body of an RRDP snapshot: what changed is encoded and packed, and the rest is copied. */
#pragma once

#include "ca/repository/object_index.h"
#include "ca/repository/rrdp_chunk_index.h"
#include "store/revisions.h"

struct snapshot {
    struct object_index *listing;
    const struct chunk_index *former;
    struct gzip_pair *file;
    struct buffer *records; /* gets the content of the new PIECES_FILE */
};

/* In the open snapshot transaction. The bytes do not depend on what `former` holds. */
MUST_USE bool rrdp_snapshot_write(const struct revision *revision, const struct snapshot *snapshot,
                                  struct error *error);
