#include "ca/repository/rrdp_chunk_index.h"

#include <endian.h>
#include <fcntl.h>
#include <unistd.h>

#include "base/limits.h"

/* Past any object that validators take. A larger piece is made anew, and never read. */
#define LARGEST_PIECE (16 * MIB)
#define MOST_PIECES 1000000

/* The numbers are big-endian. */
struct record {
    struct sha256 name;
    uint32_t plain_size;
    uint32_t packed_size;
    uint32_t plain_crc;
    uint32_t packed_crc;
};

struct piece_place {
    struct record record;
    off_t plain_at;
    off_t packed_at;
};

void chunk_index_record(struct buffer *records, const struct sha256 *name,
                        const struct web_piece *piece)
{
    struct record record = {*name, htobe32((uint32_t)piece->plain.size),
                            htobe32((uint32_t)piece->packed.size), htobe32(piece->crc),
                            htobe32(piece->packed_crc)};
    memcpy(buffer_extend(records, sizeof record), &record, sizeof record);
}

/* A place starts with its name. */
static int compare_names(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct sha256));
}

static int open_in(int root, const char *folder, const char *name)
{
    OWNED(char) path = string_format("%s/%s", folder, name);
    return openat(root, path, O_RDONLY | O_CLOEXEC);
}

static bool read_at(int fd, off_t at, size_t size, struct buffer *out)
{
    buffer_truncate(out, 0);
    return size <= LARGEST_PIECE && pread(fd, buffer_extend(out, size), size, at) == (ssize_t)size;
}

void chunk_index_open(int root, const char *folder, struct chunk_index *pieces)
{
    SCOPED(descriptor) file = {open_in(root, folder, PIECES_FILE)};
    off_t size = lseek(file.fd, 0, SEEK_END);
    size_t count = size > 0 ? (size_t)size / sizeof(struct record) : 0;
    if (count > MOST_PIECES)
        return;
    pieces->plain.fd = open_in(root, folder, "snapshot.xml");
    pieces->packed.fd = open_in(root, folder, "snapshot.xml.gz");
    pieces->places = allocate(count, sizeof *pieces->places);
    struct piece_place next = {.packed_at = WEB_GZIP_HEADER};
    while (pieces->count < count &&
           pread(file.fd, &next.record, sizeof next.record,
                 (off_t)(pieces->count * sizeof next.record)) == sizeof next.record) {
        pieces->places[pieces->count++] = next;
        next.plain_at += be32toh(next.record.plain_size);
        next.packed_at += be32toh(next.record.packed_size);
    }
    qsort(pieces->places, pieces->count, sizeof *pieces->places, compare_names);
}

void chunk_index_free(struct chunk_index *pieces)
{
    descriptor_free(&pieces->plain);
    descriptor_free(&pieces->packed);
    free(pieces->places);
}

bool chunk_index_read(const struct chunk_index *pieces, const struct sha256 *name,
                      struct web_piece *piece)
{
    TRY(pieces->count);
    const struct piece_place *place =
        bsearch(name, pieces->places, pieces->count, sizeof *place, compare_names);
    TRY(place);
    const struct record *record = &place->record;
    piece->crc = be32toh(record->plain_crc);
    piece->packed_crc = be32toh(record->packed_crc);
    /* Zeros, as a crash may leave, would pass for an empty piece. */
    return record->plain_size && record->packed_size &&
           read_at(pieces->plain.fd, place->plain_at, be32toh(record->plain_size), &piece->plain) &&
           read_at(pieces->packed.fd, place->packed_at, be32toh(record->packed_size),
                   &piece->packed) &&
           web_crc(&piece->plain) == piece->crc && web_crc(&piece->packed) == piece->packed_crc;
}
