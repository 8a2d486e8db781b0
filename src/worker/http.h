/* One HTTP request, as nginx hands it over, and its response. */
#pragma once

#include "ca/core/context.h"

struct due_error;
struct roles;

struct http_request {
    const char *method;
    const char *path;  /* as the client wrote it, after the route's prefix and without the query */
    const char *query; /* likewise; NULL if there is none */
    char **parameters; /* FastCGI's */
    struct bytes body;
    const struct roles *roles; /* this worker's */
    struct due_error *due;     /* what the route's serve_together() leaves for its serve() */
};

#define MAX_LOG_FIELDS 8

struct http_response {
    int status;
    struct buffer headers;
    struct buffer body;
    const char *log[2 * MAX_LOG_FIELDS + 1];
    size_t log_size;
};

/* A FastCGI parameter, such as "CONTENT_TYPE" or "HTTP_AUTHORIZATION"; NULL if absent. */
const char *http_parameter(const struct http_request *request, const char *name);

/* Compares the media type without regard to case, and ignores its parameters. */
bool http_content_type_is(const struct http_request *request, const char *type);

/* Any byte of `value` that a header cannot hold is escaped. */
void http_add_header(struct http_response *response, const char *name, const char *value);

/* Adds a field to the request's one log line. `value` must last until the response is sent. */
void http_log(struct http_response *response, const char *name, const char *value);

/* A plain-text refusal. */
void http_refuse(struct context *context, struct http_response *response, int status,
                 const char *reason);

/* 400 with the reason for an ERROR_PEER; otherwise 503, with the reason only in the log. */
void http_fail(struct context *context, struct http_response *response, const struct error *error);

/* Refuses all but a POST of `content_type`, and returns whether the request may go on. */
MUST_USE bool http_expect_post(struct context *context, const struct http_request *request,
                               const char *content_type, struct http_response *response);
void http_response_free(struct http_response *response);
