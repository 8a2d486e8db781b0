#include "worker/request.h"

#include "base/encoding.h"
#include "base/log.h"
#include "worker/tally.h"

/* Returns 0, or the HTTP status of the refusal. */
static int read_body(FCGX_Request *fastcgi, size_t limit, struct buffer *body)
{
    const char *stated = FCGX_GetParam("CONTENT_LENGTH", fastcgi->envp);
    int64_t length = 0;
    if (stated && *stated && !decimal_decode(stated, (int64_t)limit, &length))
        return 413;
    int got = FCGX_GetStr((char *)buffer_extend(body, (size_t)length), (int)length, fastcgi->in);
    return got == length && FCGX_GetChar(fastcgi->in) == EOF && !FCGX_GetError(fastcgi->in) ? 0
                                                                                            : 400;
}

static void send_response(FCGX_Request *fastcgi, struct http_response *response)
{
    buffer_format(&response->headers, "Status: %d\r\nContent-Length: %zu\r\n\r\n", response->status,
                  response->body.size);
    FCGX_PutStr(buffer_text(&response->headers), (int)response->headers.size, fastcgi->out);
    FCGX_PutStr(buffer_text(&response->body), (int)response->body.size, fastcgi->out);
}

static void log_request(struct context *context, const struct http_request *request,
                        const struct route *route, const struct http_response *response,
                        int64_t microseconds)
{
    const char *fields[8 + COUNT(response->log)] = {
        "role",   route ? route->role : NULL,
        "client", http_parameter(request, "REMOTE_ADDR"),
        "status", arena_format(&context->arena, "%d", response->status),
        "ms",     arena_format(&context->arena, "%.1f", (double)microseconds / 1000),
    };
    memcpy(fields + 8, response->log, sizeof response->log);
    log_event(response->status >= 500 ? LOG_LEVEL_ERROR : LOG_LEVEL_INFO, "request", fields);
}

bool request_serve(struct context *context, const struct roles *roles, FCGX_Request *fastcgi)
{
    int64_t start = clock_elapsed();
    SCOPED(buffer) body = {0};
    SCOPED(http_response) response = {0};
    struct http_request request = {.parameters = fastcgi->envp, .roles = roles};
    const char *uri = http_parameter(&request, "REQUEST_URI");
    request.method = http_parameter(&request, "REQUEST_METHOD");
    const struct route *route = uri && request.method ? roles_route(roles, uri) : NULL;
    context_restart(context);

    int refusal = route ? read_body(fastcgi, route->body_limit, &body) : 404;
    if (!route) {
        http_refuse(context, &response, refusal, "this worker serves nothing at that path");
    } else if (refusal == 413) {
        http_refuse(context, &response, refusal,
                    arena_format(&context->arena, "the request is past the limit of %zu bytes",
                                 route->body_limit));
    } else if (refusal) {
        http_refuse(context, &response, refusal, "the request does not have its stated length");
    } else {
        const char *rest = uri + strlen(route->prefix);
        size_t length = strcspn(rest, "?");
        request.path = arena_format(&context->arena, "%.*s", (int)length, rest);
        request.query = rest[length] ? rest + length + 1 : NULL;
        request.body = buffer_bytes(&body);
        route->serve(context, &request, &response);
    }

    /* Before the answer leaves, so that the peer's next request never finds its lock still held. */
    db_rollback(context->db);
    int64_t elapsed = clock_elapsed() - start;
    if (!route || route->role || response.status != 200)
        log_request(context, &request, route, &response, elapsed);
    if (route && route->role)
        tally_request(route->role, &response, elapsed);
    send_response(fastcgi, &response);
    arena_rewind(&context->arena, 0);
    return !refusal;
}
