/*
 * A file for nginx, written piece by piece together with its gzip copy and its hash.
 *
 * ISA-L packs and sums, and zlib only joins the sums. Gain: writing a revision of 20,000 objects
 * takes 0.76 of the processor time if 1 has changed, and 0.65 if 200 have, against zlib 1.2.13's
 * deflate() at level 1 and its crc32(), here and in the listing. The method is at publish_files().
 */
#pragma once

#include <time.h>

#include "base/digest.h"
#include "base/file.h"

/* Some text, and deflate blocks for it that refer to nothing outside, so any file can take them. */
struct web_piece {
    struct buffer plain;
    struct buffer packed;
    uint32_t crc; /* of `plain` */
    uint32_t packed_crc;
};

/* Fills in the rest from `plain`. */
void web_piece_pack(struct web_piece *piece);
void web_piece_free(struct web_piece *piece);

/* The CRC-32 of RFC 1952. */
uint32_t web_crc(const struct buffer *bytes);

/* Where the first piece starts in the gzip copy. */
#define WEB_GZIP_HEADER 10

struct gzip_pair {
    struct descriptor plain;
    struct descriptor packed;
    EVP_MD_CTX *hash;
    uint32_t crc;
    uint64_t size;
};
#define WEB_FILE_CLOSED                 \
    {                                   \
        .plain = {-1}, .packed = { -1 } \
    }

/* All of these fail with errno set. Opening replaces `name` and `name`.gz. */
MUST_USE bool gzip_pair_open(int folder, const char *name, struct gzip_pair *file);
MUST_USE bool gzip_pair_add(struct gzip_pair *file, const struct web_piece *piece);

/* Empties `text` into the file, as one piece. */
MUST_USE bool gzip_pair_write(struct gzip_pair *file, struct buffer *text);
MUST_USE bool gzip_pair_finish(struct gzip_pair *file, time_t modified_at, struct sha256 *hash);
void gzip_pair_free(struct gzip_pair *file);
