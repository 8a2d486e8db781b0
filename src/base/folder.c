#include "base/folder.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"

DEFINE_OWNED(DIR, closedir)

bool folder_make_parents(int parent, const char *path)
{
    OWNED(char) folder = string_copy(path);
    for (char *slash = strchr(folder, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (mkdirat(parent, folder, 0755) == 0)
            TRY(fchmodat(parent, folder, 0755, 0) == 0);
        else
            TRY(errno == EEXIST);
        *slash = '/';
    }
    return true;
}

bool folder_write_file(int parent, const char *path, struct bytes content, time_t modified_at)
{
    const int flags = O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC;
    const struct timespec times[] = {{modified_at, 0}, {modified_at, 0}};
    SCOPED(descriptor) file = {openat(parent, path, flags, 0644)};
    if (file.fd < 0 && errno == ENOENT && folder_make_parents(parent, path))
        file.fd = openat(parent, path, flags, 0644);
    return file.fd >= 0 && descriptor_write(file.fd, content) && fchmod(file.fd, 0644) == 0 &&
           futimens(file.fd, times) == 0;
}

bool folder_scan(int parent, const char *name,
                 bool (*visit)(int folder, const struct dirent *entry, void *argument),
                 void *argument)
{
    int fd = openat(parent, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    TRY(fd >= 0);
    OWNED(DIR) folder = NEED(fdopendir(fd));
    for (;;) {
        errno = 0;
        const struct dirent *entry = readdir(folder);
        if (!entry)
            return errno == 0;
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            TRY(visit(fd, entry, argument));
    }
}

struct by_name {
    bool (*visit)(int folder, const char *name, void *argument);
    void *argument;
};

static bool visit_by_name(int folder, const struct dirent *entry, void *argument)
{
    const struct by_name *by_name = argument;
    return by_name->visit(folder, entry->d_name, by_name->argument);
}

bool folder_each(int parent, const char *name,
                 bool (*visit)(int folder, const char *name, void *argument), void *argument)
{
    return folder_scan(parent, name, visit_by_name, &(struct by_name){visit, argument});
}

static bool remove_entry(int folder, const char *name, void *unused)
{
    (void)unused;
    return folder_remove(folder, name);
}

bool folder_remove(int parent, const char *name)
{
    if (unlinkat(parent, name, 0) == 0 || errno == ENOENT)
        return true;
    return errno == EISDIR && folder_each(parent, name, remove_entry, NULL) &&
           unlinkat(parent, name, AT_REMOVEDIR) == 0;
}
