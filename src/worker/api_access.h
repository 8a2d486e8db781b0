/* Who is calling the API. */
#pragma once

#include "admin/call/operation.h"
#include "worker/http.h"

/* Finds the bearer's token, or makes the response a refusal. The context's arena owns the token. */
MUST_USE bool api_authenticate(struct context *context, const struct http_request *request,
                               struct api_token *token, struct http_response *response);
