#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

void descriptor_free(struct descriptor *descriptor)
{
    if (descriptor->fd >= 0)
        close(descriptor->fd);
    descriptor->fd = -1;
}

bool stream_read(FILE *stream, const char *name, size_t limit, struct buffer *out,
                 struct error *error)
{
    const size_t chunk = 65536;
    size_t start = out->size;
    size_t size;
    do {
        size = fread(buffer_extend(out, chunk), 1, chunk, stream);
        buffer_truncate(out, out->size - (chunk - size));
        if (out->size - start > limit)
            return FAIL(error, ERROR_OPERATOR, "%s: larger than the limit of %zu bytes", name,
                        limit);
    } while (size == chunk);
    if (ferror(stream))
        return FAIL_ERRNO(error, ERROR_OPERATOR, "%s", name);
    return true;
}

bool file_read(const char *path, size_t limit, struct buffer *out, struct error *error)
{
    OWNED(FILE) stream = fopen(path, "rbe");
    if (!stream)
        return FAIL_ERRNO(error, ERROR_OPERATOR, "%s", path);
    return stream_read(stream, path, limit, out, error);
}

bool descriptor_write(int fd, struct bytes bytes)
{
    while (bytes.size) {
        ssize_t written = write(fd, bytes.data, bytes.size);
        if (written < 0 && errno == EINTR)
            continue;
        TRY(written > 0);
        bytes.data += written;
        bytes.size -= (size_t)written;
    }
    return true;
}

bool descriptor_write_out(int fd)
{
    return sync_file_range(fd, 0, 0, SYNC_FILE_RANGE_WAIT_BEFORE | SYNC_FILE_RANGE_WRITE) == 0 ||
           errno == ENOSYS;
}
