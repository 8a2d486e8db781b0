/* Who is calling the API, and whether they may. */
#pragma once

#include "admin/call/operation.h"
#include "worker/http.h"

/* Finds the bearer's token, or makes the response a refusal. The context's arena owns the token. */
MUST_USE bool api_authenticate(struct context *context, const struct http_request *request,
                               struct api_token *token, struct http_response *response);

/* These two give NULL, or why the token may not. The second needs the call's parameters. */
const char *api_role_forbids(const struct api_token *token, const struct operation *operation);
const char *api_scope_forbids(const struct api_token *token, const struct call *call);
