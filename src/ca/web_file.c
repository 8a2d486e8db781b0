#include "ca/web_file.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#define GZIP_WINDOW (15 + 16)

bool web_file_open(int folder, const char *name, struct web_file *file)
{
    const int flags = O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC;
    OWNED(char) packed = string_format("%s.gz", name);
    file->hash = NEED(EVP_MD_CTX_new());
    NEED(EVP_DigestInit_ex(file->hash, sha256_algorithm(), NULL));
    /* Higher levels gain little on base64, and a snapshot is written at every change. */
    NEED(deflateInit2(&file->gzip, Z_BEST_SPEED, Z_DEFLATED, GZIP_WINDOW, 8, Z_DEFAULT_STRATEGY) ==
         Z_OK);
    file->plain.fd = openat(folder, name, flags, 0644);
    file->packed.fd = file->plain.fd < 0 ? -1 : openat(folder, packed, flags, 0644);
    return file->packed.fd >= 0;
}

static bool pack(struct web_file *file, struct bytes bytes, int flush)
{
    uint8_t packed[65536];
    file->gzip.next_in = bytes.data;
    file->gzip.avail_in = (uInt)bytes.size;
    do {
        file->gzip.next_out = packed;
        file->gzip.avail_out = sizeof packed;
        (void)deflate(&file->gzip, flush);
        TRY(descriptor_write(file->packed.fd,
                             (struct bytes){packed, sizeof packed - file->gzip.avail_out}));
    } while (file->gzip.avail_out == 0);
    return true;
}

bool web_file_write(struct web_file *file, struct buffer *text)
{
    NEED(EVP_DigestUpdate(file->hash, text->data, text->size));
    TRY(descriptor_write(file->plain.fd, buffer_bytes(text)) &&
        pack(file, buffer_bytes(text), Z_NO_FLUSH));
    buffer_truncate(text, 0);
    return true;
}

static bool settle(int fd, time_t modified_at)
{
    const struct timespec times[] = {{modified_at, 0}, {modified_at, 0}};
    return fchmod(fd, 0644) == 0 && futimens(fd, times) == 0 && fsync(fd) == 0;
}

bool web_file_finish(struct web_file *file, time_t modified_at, struct sha256 *hash)
{
    NEED(EVP_DigestFinal_ex(file->hash, hash->bytes, NULL));
    return pack(file, (struct bytes){0}, Z_FINISH) && settle(file->plain.fd, modified_at) &&
           settle(file->packed.fd, modified_at);
}

void web_file_free(struct web_file *file)
{
    if (file->hash)
        (void)deflateEnd(&file->gzip);
    EVP_MD_CTX_free(file->hash);
    descriptor_free(&file->plain);
    descriptor_free(&file->packed);
}
