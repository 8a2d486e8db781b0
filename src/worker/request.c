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

void request_read(const struct roles *roles, struct request *request)
{
    struct http_request *http = &request->http;
    request->start = clock_elapsed();
    *http = (struct http_request){
        .parameters = request->fastcgi.envp, .roles = roles, .due = &request->due};
    request->due.status = 0;
    request->batch_size = 0;
    const char *uri = http_parameter(http, "REQUEST_URI");
    http->method = http_parameter(http, "REQUEST_METHOD");
    request->route = uri && http->method ? roles_route(roles, uri) : NULL;
    request->refusal =
        request->route ? read_body(&request->fastcgi, request->route->body_limit, &request->body)
                       : 404;
    http->body = buffer_bytes(&request->body);
    request->sharing = !request->refusal && request->route->sharing_of
                           ? request->route->sharing_of(http->body)
                           : SHARE_NONE;
    request->is_waiting = true;
}

static struct http_request with_path(struct context *context, const struct request *request)
{
    struct http_request http = request->http;
    const char *rest = http_parameter(&http, "REQUEST_URI") + strlen(request->route->prefix);
    size_t length = strcspn(rest, "?");
    http.path = arena_format(&context->arena, "%.*s", (int)length, rest);
    http.query = rest[length] ? rest + length + 1 : NULL;
    return http;
}

static void finish(struct context *context, struct request *request, struct http_response *response)
{
    const struct route *route = request->route;
    /* Before the answer leaves, so that the peer's next request never finds its lock still held. */
    db_rollback(context->db);
    int64_t elapsed = clock_elapsed() - request->start;
    if (request->batch_size > 1)
        http_log(response, "batch", arena_format(&context->arena, "%zu", request->batch_size));
    if (!route || route->role || response->status != 200)
        log_request(context, &request->http, route, response, elapsed);
    if (route && route->role)
        tally_request(route->role, response, elapsed);
    send_response(&request->fastcgi, response);
    /* With some of the request unread, the connection can carry no other. */
    if (request->refusal)
        request->fastcgi.keepConnection = 0;
    FCGX_Finish_r(&request->fastcgi);
    buffer_free(&request->body);
    request->is_waiting = false;
}

void request_serve(struct context *context, struct request *request)
{
    const struct route *route = request->route;
    int refusal = request->refusal;
    SCOPED(http_response) response = {0};
    context_restart(context);
    if (!route) {
        http_refuse(context, &response, refusal, "this worker serves nothing at that path");
    } else if (refusal == 413) {
        http_refuse(context, &response, refusal,
                    arena_format(&context->arena, "the request is past the limit of %zu bytes",
                                 route->body_limit));
    } else if (refusal) {
        http_refuse(context, &response, refusal, "the request does not have its stated length");
    } else {
        struct http_request http = with_path(context, request);
        route->serve(context, &http, &response);
    }
    finish(context, request, &response);
    arena_rewind(&context->arena, 0);
}

void requests_serve(struct context *context, struct request *const *requests, size_t count)
{
    context_restart(context);
    struct http_request *http = arena_allocate(&context->arena, count, sizeof *http);
    struct http_response *responses = arena_allocate(&context->arena, count, sizeof *responses);
    for (size_t i = 0; i < count; i++) {
        http[i] = with_path(context, requests[i]);
        requests[i]->batch_size = count;
    }
    requests[0]->route->serve_together(context, http, responses, count);
    for (size_t i = 0; i < count; i++) {
        if (responses[i].status)
            finish(context, requests[i], &responses[i]);
        http_response_free(&responses[i]);
    }
    arena_rewind(&context->arena, 0);
}
