/* A file for nginx, written as a stream together with its gzip copy and its hash. */
#pragma once

#define ZLIB_CONST
#include <time.h>
#include <zlib.h>

#include "base/digest.h"
#include "base/file.h"

struct web_file {
    struct descriptor plain;
    struct descriptor packed;
    z_stream gzip;
    EVP_MD_CTX *hash;
};
#define WEB_FILE_CLOSED                 \
    {                                   \
        .plain = {-1}, .packed = { -1 } \
    }

/* All three fail with errno set. Opening replaces `name` and `name`.gz. */
MUST_USE bool web_file_open(int folder, const char *name, struct web_file *file);

/* Empties `text` into the file. */
MUST_USE bool web_file_write(struct web_file *file, struct buffer *text);
MUST_USE bool web_file_finish(struct web_file *file, time_t modified_at, struct sha256 *hash);
void web_file_free(struct web_file *file);
