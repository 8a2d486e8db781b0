#include "ca/web_file.h"

#define ZLIB_CONST
#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "base/limits.h"

#define NO_WRAPPER (-MAX_WBITS)
#define WRITE_OUT_EVERY MIB

uint32_t web_crc(const struct buffer *bytes)
{
    return (uint32_t)crc32_z(0, bytes->data, bytes->size);
}

void web_piece_pack(struct web_piece *piece)
{
    z_stream stream = {.next_in = piece->plain.data, .avail_in = (uInt)piece->plain.size};
    /* Higher levels gain little on base64. */
    NEED(deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, NO_WRAPPER, 8, Z_DEFAULT_STRATEGY) ==
         Z_OK);
    buffer_truncate(&piece->packed, 0);
    do {
        stream.avail_out = 64 * KIB;
        stream.next_out = buffer_extend(&piece->packed, stream.avail_out);
        (void)deflate(&stream, Z_SYNC_FLUSH); /* ends on a whole byte, with no final block */
    } while (stream.avail_out == 0);
    buffer_truncate(&piece->packed, stream.total_out);
    (void)deflateEnd(&stream);
    piece->crc = web_crc(&piece->plain);
}

void web_piece_free(struct web_piece *piece)
{
    buffer_free(&piece->plain);
    buffer_free(&piece->packed);
}

bool web_file_open(int folder, const char *name, struct web_file *file)
{
    /* RFC 1952 2.3: deflate, with no flags and no time, at its fastest, on Unix. */
    static const uint8_t header[WEB_GZIP_HEADER] = {0x1F, 0x8B, 8, 0, 0, 0, 0, 0, 4, 3};
    const int flags = O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC;
    OWNED(char) packed = string_format("%s.gz", name);
    file->hash = NEED(EVP_MD_CTX_new());
    NEED(EVP_DigestInit_ex(file->hash, sha256_algorithm(), NULL));
    file->plain.fd = openat(folder, name, flags, 0644);
    file->packed.fd = file->plain.fd < 0 ? -1 : openat(folder, packed, flags, 0644);
    return file->packed.fd >= 0 && descriptor_write(file->packed.fd, BYTES_OF(header));
}

/* A whole snapshot in the disk's queue would hold up every commit to that disk. */
static bool write_out(int fd)
{
    return sync_file_range(fd, 0, 0, SYNC_FILE_RANGE_WAIT_BEFORE | SYNC_FILE_RANGE_WRITE) == 0 ||
           errno == ENOSYS;
}

bool web_file_add(struct web_file *file, const struct web_piece *piece)
{
    uint64_t before = file->size;
    NEED(EVP_DigestUpdate(file->hash, piece->plain.data, piece->plain.size));
    file->crc = (uint32_t)crc32_combine(file->crc, piece->crc, (z_off_t)piece->plain.size);
    file->size += piece->plain.size;
    TRY(descriptor_write(file->plain.fd, buffer_bytes(&piece->plain)) &&
        descriptor_write(file->packed.fd, buffer_bytes(&piece->packed)));
    return before / WRITE_OUT_EVERY == file->size / WRITE_OUT_EVERY ||
           (write_out(file->plain.fd) && write_out(file->packed.fd));
}

bool web_file_write(struct web_file *file, struct buffer *text)
{
    SCOPED(web_piece) piece = {.plain = TAKE(*text)};
    web_piece_pack(&piece);
    return web_file_add(file, &piece);
}

static bool settle(int fd, time_t modified_at)
{
    const struct timespec times[] = {{modified_at, 0}, {modified_at, 0}};
    return fchmod(fd, 0644) == 0 && futimens(fd, times) == 0 && fsync(fd) == 0;
}

bool web_file_finish(struct web_file *file, time_t modified_at, struct sha256 *hash)
{
    static const uint8_t empty_final_block[] = {3, 0}; /* RFC 1951 3.2.6 */
    const uint32_t trailer[] = {htole32(file->crc), htole32((uint32_t)file->size)};
    NEED(EVP_DigestFinal_ex(file->hash, hash->bytes, NULL));
    return descriptor_write(file->packed.fd, BYTES_OF(empty_final_block)) &&
           descriptor_write(file->packed.fd, BYTES_OF(trailer)) &&
           settle(file->plain.fd, modified_at) && settle(file->packed.fd, modified_at);
}

void web_file_free(struct web_file *file)
{
    EVP_MD_CTX_free(file->hash);
    descriptor_free(&file->plain);
    descriptor_free(&file->packed);
}
