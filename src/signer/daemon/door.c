#include "signer/daemon/door.h"

#include <pwd.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/encoding.h"
#include "base/listener.h"

bool door_open(const char *path, const char *users, struct door *door, struct error *error)
{
    OWNED(char) list = string_copy(users ? users : "");
    char *rest;
    door->users[door->user_count++] = 0;
    door->users[door->user_count++] = geteuid();
    for (const char *name = strtok_r(list, ",; ", &rest); name;
         name = strtok_r(NULL, ",; ", &rest)) {
        const struct passwd *user = getpwnam(name);
        int64_t uid = user ? user->pw_uid : 0;
        if (!user && !decimal_decode(name, UINT32_MAX - 1, &uid))
            return FAIL(error, ERROR_OPERATOR, "%s: there is no user \"%s\" to let in", path, name);
        if (door->user_count == COUNT(door->users))
            return FAIL(error, ERROR_OPERATOR, "%s: past the limit of %d users", path, MOST_USERS);
        door->users[door->user_count++] = (uid_t)uid;
    }
    return listener_open(path, &door->listener.fd, error);
}

bool door_admits(const struct door *door, int connection, struct error *error)
{
    struct ucred peer;
    socklen_t size = sizeof peer;
    if (getsockopt(connection, SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0)
        return FAIL_ERRNO(error, ERROR_TEMPORARY, "cannot tell who is calling");
    for (size_t i = 0; i < door->user_count; i++) {
        if (door->users[i] == peer.uid)
            return true;
    }
    return FAIL(error, ERROR_OPERATOR, "uid %u is not in [signer] %s", peer.uid,
                door->is_front ? "front_users" : "users");
}

void door_free(struct door *door)
{
    descriptor_free(&door->listener);
}
