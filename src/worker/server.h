/* The FastCGI listener. A connection that nginx keeps open holds a thread only during a request. */
#pragma once

#include "worker/routes.h"

typedef struct server server;

/* Listens on `path`, and starts `[worker] threads` threads. Borrows all three. */
MUST_USE bool server_start(const struct config *config, const struct roles *roles, const char *path,
                           server **started, struct error *error);

/* Stops listening, answers every request that has already arrived, and frees the server. */
void server_stop(server *running);
DEFINE_OWNED(server, server_stop)
