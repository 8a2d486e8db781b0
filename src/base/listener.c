#include "base/listener.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/file.h"

#define SOCKET_MODE 0660
#define BACKLOG 65535 /* the kernel lowers it to net.core.somaxconn */

static bool make_socket(const char *path, int flags, struct sockaddr_un *address, int *fd,
                        struct error *error)
{
    size_t length = path ? strlen(path) : 0;
    if (length == 0)
        return FAIL(error, ERROR_OPERATOR, "the path of a socket is empty");
    if (length >= sizeof address->sun_path)
        return FAIL(error, ERROR_OPERATOR, "%s: the path of a socket has at most %zu bytes", path,
                    sizeof address->sun_path - 1);
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    memcpy(address->sun_path, path, length);
    *fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | flags, 0);
    return *fd >= 0 || FAIL_ERRNO(error, ERROR_TEMPORARY, "cannot make a socket");
}

static bool remove_stale(const char *path, struct error *error)
{
    struct stat status;
    if (lstat(path, &status) != 0)
        return true;
    if (!S_ISSOCK(status.st_mode))
        return FAIL(error, ERROR_OPERATOR, "%s exists and is not a socket", path);

    struct sockaddr_un address;
    SCOPED(descriptor) probe = {-1};
    TRY(make_socket(path, SOCK_NONBLOCK, &address, &probe.fd, error));
    if (connect(probe.fd, (struct sockaddr *)&address, sizeof address) == 0 || errno == EAGAIN)
        return FAIL(error, ERROR_OPERATOR, "another process is listening on %s", path);
    if (errno != ECONNREFUSED || unlink(path) != 0)
        return errno == ENOENT || FAIL_ERRNO(error, ERROR_OPERATOR, "cannot replace %s", path);
    return true;
}

bool listener_open(const char *path, int *fd, struct error *error)
{
    struct sockaddr_un address;
    SCOPED(descriptor) listener = {-1};
    *fd = -1;
    TRY(make_socket(path, 0, &address, &listener.fd, error));
    TRY(remove_stale(path, error));

    /* Nobody can connect before listen(), so the mode that bind() gives lets nobody in. */
    if (bind(listener.fd, (struct sockaddr *)&address, sizeof address) != 0 ||
        chmod(path, SOCKET_MODE) != 0 || listen(listener.fd, BACKLOG) != 0)
        return FAIL_ERRNO(error, ERROR_OPERATOR, "cannot listen on %s", path);
    *fd = listener.fd;
    listener.fd = -1;
    return true;
}

bool listener_connect(const char *path, int *fd, struct error *error)
{
    struct sockaddr_un address;
    SCOPED(descriptor) connection = {-1};
    *fd = -1;
    TRY(make_socket(path, SOCK_NONBLOCK, &address, &connection.fd, error));
    if (connect(connection.fd, (struct sockaddr *)&address, sizeof address) != 0 ||
        fcntl(connection.fd, F_SETFL, 0) != 0)
        return FAIL_ERRNO(error, ERROR_TEMPORARY, "cannot connect to %s", path);
    *fd = connection.fd;
    connection.fd = -1;
    return true;
}
