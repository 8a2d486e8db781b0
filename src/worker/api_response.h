/* The API's responses: JSON, and RFC 9457 problem details. */
#pragma once

#include "base/json.h"
#include "worker/http.h"

void api_send(struct http_response *response, const json_t *result);

/* `result`, which may be NULL, goes with it as a member of that name. */
void api_refuse(struct context *context, struct http_response *response, int status,
                const char *detail, json_t *result);

/* The error's class decides the status. */
void api_fail(struct context *context, struct http_response *response, const struct error *error);
