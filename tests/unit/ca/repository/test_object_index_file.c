#include <fcntl.h>
#include <unistd.h>

#include "base/folder.h"
#include "ca/repository/object_index_file.h"
#include "support/unit.h"

static const struct listing_name name = {4294967297, "0a1b2c3d"};

struct folder {
    char path[32];
    int fd;
};

static int make_folder(void **state)
{
    struct folder *folder = *state = allocate(1, sizeof *folder);
    *folder = (struct folder){.path = "/tmp/hawser-listing-XXXXXX"};
    folder->fd = open(NEED(mkdtemp(folder->path)), O_RDONLY | O_DIRECTORY);
    return 0;
}

static int remove_folder(void **state)
{
    struct folder *folder = *state;
    assert_true(folder_remove(AT_FDCWD, folder->path));
    close(folder->fd);
    free(folder);
    return 0;
}

static struct object next_object(uint64_t *seed, struct buffer *uri)
{
    struct object object = {0};
    buffer_truncate(uri, 0);
    buffer_format(uri, "rsync://%*d", (int)(seeded_next(seed) % 300), 1);
    object.uri = buffer_text(uri);
    object.hash = sha256_of(buffer_bytes(uri));
    object.id = (int64_t)seeded_next(seed);
    object.added = (int64_t)seeded_next(seed);
    object.size = (int64_t)seeded_next(seed);
    object.modified_at = (time_t)seeded_next(seed);
    return object;
}

static void write_listing(const struct folder *folder, size_t count, struct object_index_file *file)
{
    SCOPED(buffer) uri = {0};
    uint64_t seed = count + 1;
    assert_true(object_index_file_create(folder->fd, &name, file));
    for (size_t i = 0; i < count; i++) {
        struct object object = next_object(&seed, &uri);
        assert_true(object_index_file_add(file, &object));
    }
    assert_true(object_index_file_finish(file));
}

/* Whether it reads to its end. Whatever it gives before that must be what was written. */
static bool reads_whole(struct object_index_file *file, size_t count)
{
    SCOPED(buffer) uri = {0};
    struct listing_name found;
    uint64_t seed = count + 1;
    TRY(object_index_file_rewind(file, &found));
    assert_int_equal(found.revision, name.revision);
    assert_string_equal(found.id, name.id);
    do {
        TRY(object_index_file_read(file));
        for (const struct object *read = file->objects; read < file->objects + file->count;
             read++) {
            struct object object = next_object(&seed, &uri);
            assert_string_equal(read->uri, object.uri);
            assert_memory_equal(&read->hash, &object.hash, sizeof object.hash);
            assert_true(read->id == object.id && read->added == object.added &&
                        read->size == object.size && read->modified_at == object.modified_at);
        }
        count -= file->count;
    } while (file->count);
    assert_int_equal(count, 0);
    return true;
}

static void test_listing_reads_back_while_its_successor_is_written(void **state)
{
    const size_t counts[] = {0, 1, LISTING_BLOCK - 1, LISTING_BLOCK, LISTING_BLOCK + 1, 1700};
    for (size_t i = 0; i < COUNT(counts); i++) {
        SCOPED(object_index_file) file = LISTING_FILE_CLOSED;
        SCOPED(object_index_file) successor = LISTING_FILE_CLOSED;
        write_listing(*state, counts[i], &file);
        assert_true(reads_whole(&file, counts[i]));
        write_listing(*state, 3, &successor);
        assert_true(reads_whole(&file, counts[i]));
    }
}

static void test_changed_or_cut_listing_never_reads_whole(void **state)
{
    uint64_t seed = 7;
    for (int round = 0; round < 200; round++) {
        SCOPED(object_index_file) file = LISTING_FILE_CLOSED;
        size_t count = round < 100 ? 1 : LISTING_BLOCK + 2;
        uint8_t byte;
        write_listing(*state, count, &file);
        int fd = file.file.fd;
        off_t at = (off_t)(seeded_next(&seed) % (uint64_t)lseek(fd, 0, SEEK_END));
        assert_int_equal(pread(fd, &byte, 1, at), 1);
        byte ^= (uint8_t)(1 << round % 8);
        assert_int_equal(pwrite(fd, &byte, 1, at), 1);
        assert_false(reads_whole(&file, count));
        assert_int_equal(ftruncate(fd, at), 0);
        assert_false(reads_whole(&file, count));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_listing_reads_back_while_its_successor_is_written),
        cmocka_unit_test(test_changed_or_cut_listing_never_reads_whole),
    };
    return cmocka_run_group_tests(tests, make_folder, remove_folder);
}
