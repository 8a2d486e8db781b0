/* Serving one FastCGI request: read it, route it, answer it, log it. */
#pragma once

#include <fcgiapp.h>

#include "worker/routes.h"

/* Returns whether all of the request was read, so that its connection can carry another. */
bool request_serve(struct context *context, const struct roles *roles, FCGX_Request *fastcgi);
