#include "ca/repository/rsync_recycle.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/stat.h>

#include "base/folder.h"

struct spare_entry {
    char *path; /* a folder's ends in a slash, so that it sorts where its files do */
    ino_t inode;
};

static int compare_backwards(const void *a, const void *b)
{
    return strcmp(((const struct spare_entry *)b)->path, ((const struct spare_entry *)a)->path);
}

struct entering {
    struct rsync_recycle *spare;
    const char *prefix;
};

static bool push(int folder, const struct dirent *entry, void *argument)
{
    const struct entering *entering = argument;
    struct rsync_recycle *spare = entering->spare;
    struct stat status;
    bool is_folder = entry->d_type == DT_UNKNOWN
                         ? fstatat(folder, entry->d_name, &status, AT_SYMLINK_NOFOLLOW) == 0 &&
                               S_ISDIR(status.st_mode)
                         : entry->d_type == DT_DIR;
    if (spare->count == spare->capacity) {
        spare->capacity = 2 * spare->capacity + 64;
        spare->entries = reallocate(spare->entries, spare->capacity, sizeof *spare->entries);
    }
    spare->entries[spare->count++] = (struct spare_entry){
        string_format("%s%s%s", entering->prefix, entry->d_name, is_folder ? "/" : ""),
        entry->d_ino};
    return true;
}

static bool enter(struct rsync_recycle *spare, const char *prefix)
{
    size_t first = spare->count;
    const char *name = *prefix ? prefix : ".";
    TRY(folder_scan(spare->fd, name, push, &(struct entering){spare, prefix}) &&
        fchmodat(spare->fd, name, 0755, 0) == 0);
    if (spare->count > first)
        qsort(spare->entries + first, spare->count - first, sizeof *spare->entries,
              compare_backwards);
    return true;
}

bool rsync_recycle_open(int fd, struct rsync_recycle *spare)
{
    *spare = (struct rsync_recycle){.fd = fd};
    return enter(spare, "");
}

bool rsync_recycle_advance(struct rsync_recycle *spare, const char *path, ino_t keep, bool *kept)
{
    *kept = false;
    while (spare->count && (!path || strcmp(spare->entries[spare->count - 1].path, path) <= 0)) {
        struct spare_entry entry = spare->entries[--spare->count];
        OWNED(char) name = entry.path;
        size_t length = strlen(name);
        bool leads_there = path && strncmp(name, path, length) == 0;
        if (leads_there && name[length - 1] == '/')
            TRY(enter(spare, name));
        else if (leads_there && !path[length] && keep && entry.inode == keep)
            *kept = true;
        else
            TRY(folder_remove(spare->fd, name));
    }
    return true;
}

void rsync_recycle_free(struct rsync_recycle *spare)
{
    while (spare->count)
        free(spare->entries[--spare->count].path);
    free(spare->entries);
}
