#include "ca/repository/sync_files.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/file.h"

#define AT_ONCE 64

static void add_name(struct sync_files *flush, const char *path, size_t length)
{
    if (++flush->count > FLUSH_MOST)
        return;
    buffer_add(&flush->names, (struct bytes){(const uint8_t *)path, length});
    buffer_add_byte(&flush->names, 0);
}

void sync_files_add(struct sync_files *flush, const char *path, bool is_new)
{
    /* Even an unchanged folder, since a writer that was killed may have left it unflushed. */
    for (const char *slash = strchr(path, '/'); slash; slash = strchr(slash + 1, '/')) {
        size_t length = (size_t)(slash - path);
        if (strncmp(path, buffer_text(&flush->last), length + 1) != 0)
            add_name(flush, path, length);
    }
    if (is_new)
        add_name(flush, path, strlen(path));
    buffer_truncate(&flush->last, 0);
    buffer_add_text(&flush->last, path);
}

static int open_name(int parent, const char *path)
{
    return openat(parent, path, O_RDONLY | O_NOFOLLOW | O_CLOEXEC);
}

bool sync_files_one(int parent, const char *path)
{
    SCOPED(descriptor) file = {open_name(parent, path)};
    return file.fd >= 0 && fsync(file.fd) == 0;
}

struct batch {
    struct descriptor files[AT_ONCE];
    size_t count;
};

static void batch_free(struct batch *batch)
{
    while (batch->count)
        descriptor_free(&batch->files[--batch->count]);
}

/* Files whose writing has begun together share a commit of the file system's journal. */
static bool flush_batch(int tree, const char **name, const char *end)
{
    SCOPED(batch) batch = {0};
    for (; *name < end && batch.count < AT_ONCE; *name += strlen(*name) + 1) {
        int fd = batch.files[batch.count++].fd = open_name(tree, *name);
        TRY(fd >= 0);
        (void)sync_file_range(fd, 0, 0, SYNC_FILE_RANGE_WRITE); /* fsync() reports a failure */
    }
    for (size_t i = 0; i < batch.count; i++)
        TRY(fsync(batch.files[i].fd) == 0);
    return true;
}

bool sync_files_tree(const struct sync_files *flush, int tree)
{
    if (flush->count > FLUSH_MOST)
        return syncfs(tree) == 0;
    const char *name = buffer_text(&flush->names);
    for (const char *end = name + flush->names.size; name < end;)
        TRY(flush_batch(tree, &name, end));
    return fsync(tree) == 0;
}

void sync_files_free(struct sync_files *flush)
{
    buffer_free(&flush->names);
    buffer_free(&flush->last);
}
