/* Serving one FastCGI request: read it, route it, answer it, log it. */
#pragma once

#include <fcgiapp.h>

#include "ca/updown_server/request.h"
#include "worker/routes.h"

/* A connection from nginx, and the request that is on it. */
struct request {
    FCGX_Request fastcgi;
    bool is_waiting; /* read, and not yet answered */

    const struct route *route;
    struct http_request http;
    struct buffer body;
    int refusal; /* an HTTP status, if it could not be read */
    enum sharing sharing;
    size_t batch_size; /* of the one that it joined, or 0 */
    struct due_error due;
    int64_t start;
};

/* Reads the request that FCGX_Accept_r() has begun. */
void request_read(const struct roles *roles, struct request *request);
void request_serve(struct context *context, struct request *request);

/* All have one `sharing`. Those that still wait afterwards need request_serve(). */
void requests_serve(struct context *context, struct request *const *requests, size_t count);
