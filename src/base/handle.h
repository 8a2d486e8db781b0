/* The names of CAs, holders and peers. */
#pragma once

#include "base/error.h"

/* An RFC 8183 handle that is not empty. Failures are ERROR_OPERATOR. */
MUST_USE bool handle_check(const char *handle, struct error *error);

/* A CA's handle is also a directory and a URL segment, so it is shorter and has no slash. */
MUST_USE bool handle_check_ca(const char *handle, struct error *error);
