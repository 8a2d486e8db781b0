#include "worker/http.h"

#include <fcgiapp.h>
#include <strings.h>

#include "base/encoding.h"

const char *http_parameter(const struct http_request *request, const char *name)
{
    return FCGX_GetParam(name, request->parameters);
}

bool http_content_type_is(const struct http_request *request, const char *type)
{
    const char *given = http_parameter(request, "CONTENT_TYPE");
    return given && strcspn(given, "; \t") == strlen(type) &&
           strncasecmp(given, type, strlen(type)) == 0;
}

void http_add_header(struct http_response *response, const char *name, const char *value)
{
    buffer_format(&response->headers, "%s: ", name);
    printable_encode(value, "", &response->headers);
    buffer_add_text(&response->headers, "\r\n");
}

void http_log(struct http_response *response, const char *name, const char *value)
{
    if (value && response->log_size + 2 < COUNT(response->log)) {
        response->log[response->log_size++] = name;
        response->log[response->log_size++] = value;
    }
}

static void set_text(struct http_response *response, int status, const char *text)
{
    response->status = status;
    http_add_header(response, "Content-Type", "text/plain; charset=us-ascii");
    http_add_header(response, "X-Content-Type-Options", "nosniff");
    buffer_truncate(&response->body, 0);
    printable_encode(text, "", &response->body);
    buffer_add_byte(&response->body, '\n');
}

void http_refuse(struct context *context, struct http_response *response, int status,
                 const char *reason)
{
    set_text(response, status, reason);
    http_log(response, "reason", arena_text(&context->arena, reason));
}

void http_fail(struct context *context, struct http_response *response, const struct error *error)
{
    if (error->class == ERROR_PEER) {
        http_refuse(context, response, 400, error->text);
        return;
    }
    bool rate = error->class == ERROR_BUSY;
    set_text(response, 503, rate ? error->text : "the request was not performed; try again later");
    http_add_header(response, "Retry-After",
                    arena_format(&context->arena, "%lld",
                                 rate ? (long long)(MINUTE - context->now % MINUTE) : 10));
    http_log(response, "reason", arena_text(&context->arena, error->text));
}

bool http_expect_post(struct context *context, const struct http_request *request,
                      const char *content_type, struct http_response *response)
{
    if (strcmp(request->method, "POST") != 0) {
        http_add_header(response, "Allow", "POST");
        http_refuse(context, response, 405, "the method must be POST");
        return false;
    }
    if (!http_content_type_is(request, content_type)) {
        http_refuse(context, response, 415,
                    arena_format(&context->arena, "the content type must be %s", content_type));
        return false;
    }
    return true;
}

void http_response_free(struct http_response *response)
{
    buffer_free(&response->headers);
    buffer_free(&response->body);
}
