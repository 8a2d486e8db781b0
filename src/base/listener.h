/* Unix stream sockets, as the signer and the worker listen on them. */
#pragma once

#include "base/error.h"

/*
 * Listens on `path` with mode 0660. A socket file that nobody listens on is replaced; a live one,
 * or any other kind of file, is refused. The descriptor blocks, and closes on exec.
 */
MUST_USE bool listener_open(const char *path, int *fd, struct error *error);

/*
 * Never waits: a listener that is away, or whose backlog is full, is an ERROR_TEMPORARY. The
 * descriptor blocks, and closes on exec.
 */
MUST_USE bool listener_connect(const char *path, int *fd, struct error *error);
