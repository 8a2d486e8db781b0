/* Whole files, and descriptors that close themselves. */
#pragma once

#include <stdio.h>

#include "base/buffer.h"
#include "base/error.h"

DEFINE_OWNED(FILE, (void)fclose)

/* `SCOPED(descriptor) file = {open(...)};` Negative is none. */
struct descriptor {
    int fd;
};
void descriptor_free(struct descriptor *descriptor);

/* Append all of a file or stream to `out`. More than `limit` bytes is refused unread. */
MUST_USE bool file_read(const char *path, size_t limit, struct buffer *out, struct error *error);
MUST_USE bool stream_read(FILE *stream, const char *name, size_t limit, struct buffer *out,
                          struct error *error);

/* Writes all of `bytes`, or fails with errno set. */
MUST_USE bool descriptor_write(int fd, struct bytes bytes);

/*
 * Waits for what was last sent to the disk, and sends what has been written since. A large file
 * sent all at once would hold up every commit to that disk. Fails with errno set.
 */
MUST_USE bool descriptor_write_out(int fd);
