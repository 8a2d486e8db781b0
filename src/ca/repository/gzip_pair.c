#include "ca/repository/gzip_pair.h"

#include <endian.h>
#include <fcntl.h>
#include <isa-l/crc.h>
#include <isa-l/igzip_lib.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "base/limits.h"

#define WRITE_OUT_EVERY (256 * KIB)

uint32_t web_crc(const struct buffer *bytes)
{
    return crc32_gzip_refl(0, bytes->data, bytes->size);
}

void web_piece_pack(struct web_piece *piece)
{
    OWNED(char) tables = allocate(1, ISAL_DEF_LVL1_DEFAULT);
    struct isal_zstream stream;
    isal_deflate_stateless_init(&stream);
    stream.level = 1; /* higher levels gain little on base64 */
    stream.level_buf = (uint8_t *)tables;
    stream.level_buf_size = ISAL_DEF_LVL1_DEFAULT;
    stream.flush = FULL_FLUSH; /* ends on a whole byte, with no final block */
    stream.next_in = piece->plain.data;
    stream.avail_in = (uint32_t)piece->plain.size;
    /* Room for all of it as stored blocks. */
    stream.avail_out = stream.avail_in + stream.avail_in / 1024 + 1024;
    buffer_truncate(&piece->packed, 0);
    stream.next_out = buffer_extend(&piece->packed, stream.avail_out);
    NEED(isal_deflate_stateless(&stream) == COMP_OK);
    buffer_truncate(&piece->packed, stream.total_out);
    piece->crc = web_crc(&piece->plain);
    piece->packed_crc = web_crc(&piece->packed);
}

void web_piece_free(struct web_piece *piece)
{
    buffer_free(&piece->plain);
    buffer_free(&piece->packed);
}

bool gzip_pair_open(int folder, const char *name, struct gzip_pair *file)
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

bool gzip_pair_add(struct gzip_pair *file, const struct web_piece *piece)
{
    uint64_t before = file->size;
    NEED(EVP_DigestUpdate(file->hash, piece->plain.data, piece->plain.size));
    file->crc = (uint32_t)crc32_combine(file->crc, piece->crc, (z_off_t)piece->plain.size);
    file->size += piece->plain.size;
    TRY(descriptor_write(file->plain.fd, buffer_bytes(&piece->plain)) &&
        descriptor_write(file->packed.fd, buffer_bytes(&piece->packed)));
    return before / WRITE_OUT_EVERY == file->size / WRITE_OUT_EVERY ||
           (descriptor_write_out(file->plain.fd) && descriptor_write_out(file->packed.fd));
}

bool gzip_pair_write(struct gzip_pair *file, struct buffer *text)
{
    SCOPED(web_piece) piece = {.plain = TAKE(*text)};
    web_piece_pack(&piece);
    return gzip_pair_add(file, &piece);
}

static bool settle(int fd, time_t modified_at)
{
    const struct timespec times[] = {{modified_at, 0}, {modified_at, 0}};
    return fchmod(fd, 0644) == 0 && futimens(fd, times) == 0 && fsync(fd) == 0;
}

bool gzip_pair_finish(struct gzip_pair *file, time_t modified_at, struct sha256 *hash)
{
    static const uint8_t empty_final_block[] = {3, 0}; /* RFC 1951 3.2.6 */
    const uint32_t trailer[] = {htole32(file->crc), htole32((uint32_t)file->size)};
    NEED(EVP_DigestFinal_ex(file->hash, hash->bytes, NULL));
    return descriptor_write(file->packed.fd, BYTES_OF(empty_final_block)) &&
           descriptor_write(file->packed.fd, BYTES_OF(trailer)) &&
           settle(file->plain.fd, modified_at) && settle(file->packed.fd, modified_at);
}

void gzip_pair_free(struct gzip_pair *file)
{
    EVP_MD_CTX_free(file->hash);
    descriptor_free(&file->plain);
    descriptor_free(&file->packed);
}
