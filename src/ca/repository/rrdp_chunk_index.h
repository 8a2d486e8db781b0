/*
 * The file `pieces` beside a snapshot says where each of its pieces lies, so that the next snapshot
 * can copy those that did not change. It is only a cache: whatever fails its CRCs is made anew.
 */
#pragma once

#include "ca/repository/gzip_pair.h"

#define PIECES_FILE "pieces"

/* Appends the record of a file's next piece. `name` is a hash of all that shapes the piece. */
void chunk_index_record(struct buffer *records, const struct sha256 *name,
                        const struct web_piece *piece);

struct chunk_index {
    struct descriptor plain;
    struct descriptor packed;
    struct piece_place *places;
    size_t count;
};
#define PIECES_NONE                     \
    {                                   \
        .plain = {-1}, .packed = { -1 } \
    }

/* Opens the pieces of `folder`/snapshot.xml. What cannot be read has none. */
void chunk_index_open(int root, const char *folder, struct chunk_index *pieces);
void chunk_index_free(struct chunk_index *pieces);

/* Replaces `*piece`, if there is an undamaged one of that name. */
MUST_USE bool chunk_index_read(const struct chunk_index *pieces, const struct sha256 *name,
                               struct web_piece *piece);
