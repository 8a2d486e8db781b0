#include "ca/repository/directory.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/fsuid.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/folder.h"
#include "store/schema.h"

#define MARKER "installation"

static bool enter(const struct config *config, struct directory *directory, struct error *error)
{
    struct stat status;
    TRY(CONFIG_NEED(config, repository, directory, error));
    directory->path = config->repository_directory;
    directory->fd = open(directory->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (directory->fd < 0 || fstat(directory->fd, &status) != 0)
        return FAIL_ERRNO(error, ERROR_OPERATOR, "repository directory %s", directory->path);
    /* Files that root left behind would stop the worker from linking and pruning them. */
    directory->as_owner = geteuid() == 0 && status.st_uid != 0;
    if (directory->as_owner) {
        setfsgid(status.st_gid);
        setfsuid(status.st_uid);
    }
    return true;
}

void directory_free(struct directory *directory)
{
    if (directory->as_owner) {
        setfsuid(geteuid());
        setfsgid(getegid());
    }
    if (directory->fd >= 0)
        close(directory->fd);
    *directory = (struct directory)DIRECTORY_CLOSED;
}

static bool is_harmless(int folder, const char *name, void *unused)
{
    (void)folder;
    (void)unused;
    errno = ENOTEMPTY;
    return strcmp(name, "lost+found") == 0;
}

bool directory_initialise(struct context *context, struct error *error)
{
    SCOPED(directory) directory = DIRECTORY_CLOSED;
    const char *id;
    TRY(schema_installation(context->db, &id, error));
    TRY(enter(context->config, &directory, error));
    if (!folder_each(directory.fd, ".", is_harmless, NULL) ||
        !folder_write_file(directory.fd, MARKER, bytes_of_text(id), context->now) ||
        syncfs(directory.fd) != 0)
        return FAIL_ERRNO(error, ERROR_OPERATOR, "cannot initialise %s", directory.path);
    return true;
}

bool directory_open(struct context *context, bool for_writing, struct directory *directory,
                    struct error *error)
{
    const char *id;
    char found[64] = "";
    TRY(schema_installation(context->db, &id, error));
    TRY(enter(context->config, directory, error));
    SCOPED(descriptor) marker = {openat(directory->fd, MARKER, O_RDONLY | O_CLOEXEC)};
    if (marker.fd < 0 && errno == ENOENT)
        return FAIL(error, ERROR_OPERATOR,
                    "%s holds no repository; mount its storage, or for a new directory run "
                    "\"hawser repository init\"",
                    directory->path);
    if (marker.fd < 0 || read(marker.fd, found, sizeof found - 1) < 0)
        return FAIL_ERRNO(error, ERROR_TEMPORARY, "%s/" MARKER, directory->path);
    if (strcmp(found, id) != 0)
        return FAIL(error, ERROR_OPERATOR, "%s belongs to another database than this one",
                    directory->path);
    for (int wait = 0; for_writing && flock(directory->fd, LOCK_EX | LOCK_NB) != 0; wait++) {
        if (errno != EWOULDBLOCK || wait == 30000)
            return FAIL_ERRNO(error, ERROR_TEMPORARY, "cannot lock %s", directory->path);
        clock_sleep(20000);
    }
    return true;
}
