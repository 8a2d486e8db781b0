#include "inspect/folder.h"

#include <fcntl.h>
#include <sys/stat.h>

#include "base/file.h"
#include "base/limits.h"
#include "inspect/file.h"
#include "object/uri.h"

static bool is_file_in(int directory, const char *name)
{
    struct stat status;
    return fstatat(directory, name, &status, AT_SYMLINK_NOFOLLOW) == 0 && S_ISREG(status.st_mode);
}

static int open_directory_of(int root, const char *path)
{
    OWNED(char) copy = string_copy(path);
    SCOPED(descriptor) directory = {fcntl(root, F_DUPFD_CLOEXEC, 0)};
    char *rest = copy;
    const char *name = strsep(&rest, "/");
    for (; rest && directory.fd >= 0; name = strsep(&rest, "/")) {
        int inner = openat(directory.fd, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
        descriptor_free(&directory);
        directory.fd = inner;
    }
    if (directory.fd < 0 || !is_file_in(directory.fd, name))
        return -1;
    int found = directory.fd;
    directory.fd = -1;
    return found;
}

int inspect_folder_find(int root, struct bytes uri)
{
    struct error error;
    /* That check refuses "/.", and with it "..". */
    if (!(uri_is_rsync(uri) || uri_is_https(uri)) || !uri_check(uri, &error))
        return -1;
    OWNED(char) text = string_format("%.*s", (int)uri.size, (const char *)uri.data);
    int found = -1;
    for (const char *slash = strchr(text, '/') + 1; slash && found < 0;
         slash = strchr(slash + 1, '/'))
        found = open_directory_of(root, slash + 1);
    return found;
}

bool inspect_folder_read(int directory, struct bytes name, struct buffer *out, struct error *error)
{
    OWNED(char) text = string_format("%.*s", (int)name.size, (const char *)name.data);
    if (strchr(text, '/') || !is_file_in(directory, text))
        return FAIL(error, ERROR_MISSING, "%s is not in the repository", text);
    int fd = openat(directory, text, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0)
        return FAIL_ERRNO(error, ERROR_OPERATOR, "%s", text);
    OWNED(FILE) stream = NEED(fdopen(fd, "rb"));
    return stream_read(stream, text, LIMIT_INSPECTED_FILE, out, error);
}
