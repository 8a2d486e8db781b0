/*
 * What the latest revision holds, for the tree and the snapshot to share. It is the last
 * publication's listing with the changes since, so PostgreSQL need not read every object. That file
 * is only a cache: one that is damaged, too old or from another history is made anew.
 */
#pragma once

#include "ca/repository/directory.h"
#include "ca/repository/object_index_file.h"

struct object_index {
    struct context *context;
    const struct directory *directory;
    bool repair; /* takes nothing from the last one */
    bool is_made;
    struct object_index_file file;
};

/* In the open snapshot transaction, starts reading. The first call makes the listing. */
MUST_USE bool object_index_start(struct object_index *listing, struct error *error);

/* The next few objects, until the next call; none at the end. */
MUST_USE bool object_index_next(struct object_index *listing, struct object **objects,
                                size_t *count, struct error *error);
void object_index_free(struct object_index *listing);
