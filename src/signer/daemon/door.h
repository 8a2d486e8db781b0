/* One of the signer's sockets, and the Unix users who may use it. */
#pragma once

#include <sys/types.h>

#include "base/file.h"

#define MOST_USERS 16

struct door {
    struct descriptor listener;
    bool is_front; /* for the Internet-facing roles, which may ask for little */
    uid_t users[MOST_USERS + 2];
    size_t user_count;
};
#define DOOR_CLOSED        \
    {                      \
        .listener = { -1 } \
    }

/* `users` is a comma-separated list, or NULL. Root and the signer's own user are always let in. */
MUST_USE bool door_open(const char *path, const char *users, struct door *door,
                        struct error *error);

/* Judges a connection by the uid that the kernel reports for its other end. */
MUST_USE bool door_admits(const struct door *door, int connection, struct error *error);
void door_free(struct door *door);
