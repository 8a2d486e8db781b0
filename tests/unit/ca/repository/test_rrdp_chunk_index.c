#include <fcntl.h>
#include <unistd.h>
#define ZLIB_CONST
#include <zlib.h>

#include "base/folder.h"
#include "base/limits.h"
#include "ca/repository/rrdp_chunk_index.h"
#include "support/unit.h"

#define PIECES 12

struct written {
    char folder[32];
    int root;
    struct web_piece pieces[PIECES];
    struct buffer whole;
    struct sha256 hash;
};

static struct sha256 name_of(size_t index)
{
    return (struct sha256){{(uint8_t)(index * 37 + 1)}};
}

/* Pieces from one byte to several of zlib's windows, some that pack well and some that do not. */
static int write_snapshot(void **state)
{
    struct written *written = *state = allocate(1, sizeof *written);
    SCOPED(gzip_pair) file = WEB_FILE_CLOSED;
    SCOPED(buffer) records = {0};
    uint64_t seed = 1;
    *written = (struct written){.folder = "/tmp/hawser-pieces-XXXXXX"};
    written->root = open(NEED(mkdtemp(written->folder)), O_RDONLY | O_DIRECTORY);
    assert_true(gzip_pair_open(written->root, "snapshot.xml", &file));
    for (size_t i = 0; i < PIECES; i++) {
        struct web_piece *piece = &written->pieces[i];
        struct sha256 name = name_of(i);
        for (size_t size = i ? 1 + seeded_next(&seed) % (300 * KIB) : 1; size > 0; size--)
            buffer_add_byte(&piece->plain, (uint8_t)(seeded_next(&seed) % (i % 2 ? 256 : 3)));
        web_piece_pack(piece);
        assert_true(gzip_pair_add(&file, piece));
        chunk_index_record(&records, &name, piece);
        buffer_add(&written->whole, buffer_bytes(&piece->plain));
    }
    assert_true(gzip_pair_finish(&file, 1, &written->hash));
    assert_true(folder_write_file(written->root, PIECES_FILE, buffer_bytes(&records), 1));
    return 0;
}

static int remove_snapshot(void **state)
{
    struct written *written = *state;
    assert_true(folder_remove(AT_FDCWD, written->folder));
    close(written->root);
    for (size_t i = 0; i < PIECES; i++)
        web_piece_free(&written->pieces[i]);
    buffer_free(&written->whole);
    free(written);
    return 0;
}

static void test_pieces_make_one_gzip_member_with_the_files_hash(void **state)
{
    const struct written *written = *state;
    struct error error;
    SCOPED(buffer) packed = {0};
    SCOPED(buffer) plain = {0};
    OWNED(char) path = string_format("%s/snapshot.xml.gz", written->folder);
    assert_ok(file_read(path, 16 * MIB, &packed, &error));
    z_stream stream = {.next_in = packed.data,
                       .avail_in = (uInt)packed.size,
                       .next_out = buffer_extend(&plain, written->whole.size),
                       .avail_out = (uInt)written->whole.size};
    assert_int_equal(inflateInit2(&stream, MAX_WBITS + 16), Z_OK);
    assert_int_equal(inflate(&stream, Z_FINISH), Z_STREAM_END);
    assert_int_equal(stream.avail_in + stream.avail_out, 0);
    assert_int_equal(inflateEnd(&stream), Z_OK);
    assert_memory_equal(plain.data, written->whole.data, plain.size);
    assert_memory_equal(sha256_of(buffer_bytes(&plain)).bytes, written->hash.bytes, 32);
}

/* How many can be read. Each of those must be as it was written. */
static size_t count_readable(const struct written *written)
{
    SCOPED(chunk_index) pieces = PIECES_NONE;
    SCOPED(web_piece) piece = {0};
    size_t count = 0;
    chunk_index_open(written->root, ".", &pieces);
    for (size_t i = 0; i <= PIECES; i++) {
        struct sha256 name = name_of(i);
        if (!chunk_index_read(&pieces, &name, &piece))
            continue;
        assert_true(i < PIECES);
        assert_true(
            bytes_equal(buffer_bytes(&piece.plain), buffer_bytes(&written->pieces[i].plain)));
        assert_true(
            bytes_equal(buffer_bytes(&piece.packed), buffer_bytes(&written->pieces[i].packed)));
        assert_int_equal(piece.crc, written->pieces[i].crc);
        count++;
    }
    return count;
}

static void flip(int fd, off_t at)
{
    uint8_t byte = 0;
    assert_int_equal(pread(fd, &byte, 1, at), 1);
    byte ^= 0x80;
    assert_int_equal(pwrite(fd, &byte, 1, at), 1);
}

static void test_damaged_piece_is_never_read(void **state)
{
    static const char *const names[] = {"snapshot.xml", "snapshot.xml.gz", PIECES_FILE};
    const struct written *written = *state;
    uint64_t seed = 2;
    for (size_t i = 0; i < 30; i++) {
        SCOPED(descriptor) file = {openat(written->root, names[i % COUNT(names)], O_RDWR)};
        /* The gzip copy's header and trailer are in no piece. */
        uint64_t span = (uint64_t)lseek(file.fd, 0, SEEK_END) - 20;
        off_t at = 10 + (off_t)(seeded_next(&seed) % span);
        flip(file.fd, at);
        assert_true(count_readable(written) < PIECES);
        flip(file.fd, at);
    }
    assert_int_equal(count_readable(written), PIECES);
    assert_int_equal(unlinkat(written->root, "snapshot.xml.gz", 0), 0);
    assert_int_equal(count_readable(written), 0);
    assert_int_equal(unlinkat(written->root, PIECES_FILE, 0), 0);
    assert_int_equal(count_readable(written), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_pieces_make_one_gzip_member_with_the_files_hash),
        cmocka_unit_test(test_damaged_piece_is_never_read),
    };
    return cmocka_run_group_tests(tests, write_snapshot, remove_snapshot);
}
