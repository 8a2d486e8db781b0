/* POST /updown/CA/CHILD: RFC 6492. */
#include "worker/routes.h"

#include "base/encoding.h"
#include "base/limits.h"
#include "ca/updown_server/serve.h"

#define LARGEST_SHARED (64 * KIB)

static bool read_segment(struct context *context, const char *start, size_t length,
                         const char **text, struct error *error)
{
    SCOPED(buffer) decoded = {0};
    TRY(percent_decode((struct bytes){(const uint8_t *)start, length}, &decoded, error));
    *text = (const char *)arena_take(&context->arena, &decoded).data;
    return true;
}

static bool read_path(struct context *context, const char *path, struct child_request *asked)
{
    const char *slash = strchr(path, '/');
    return read_segment(context, path, (size_t)(slash - path), &asked->sender.ca_handle,
                        &asked->error) &&
           read_segment(context, slash + 1, strlen(slash + 1), &asked->sender.handle,
                        &asked->error);
}

static bool expect_request(struct context *context, const struct http_request *request,
                           struct http_response *response)
{
    if (strchr(request->path, '/'))
        return http_expect_post(context, request, UPDOWN_CONTENT_TYPE, response);
    http_refuse(context, response, 404, "the path must be /updown/CA/CHILD");
    return false;
}

static void respond(struct context *context, struct child_request *asked,
                    struct http_response *response)
{
    http_log(response, "ca", asked->sender.ca_handle);
    http_log(response, "peer", asked->sender.handle);
    http_log(response, "type", asked->type);
    if (asked->state == REQUEST_FAILED) {
        http_fail(context, response, &asked->error);
        return;
    }
    /* Krill reads a signed error only from a 200; RFC 6492 3.2 demands 400 for a wrong version. */
    response->status = asked->status == UPDOWN_VERSION_ERROR ? 400 : 200;
    response->body = TAKE(asked->response);
    http_add_header(response, "Content-Type", UPDOWN_CONTENT_TYPE);
    if (asked->status)
        http_log(response, "code", arena_format(&context->arena, "%d", asked->status));
    http_log(response, "reason", asked->reason);
}

static void serve_batch(struct context *context, const struct http_request *requests,
                        struct http_response *responses, size_t count, bool may_wait)
{
    struct child_request *asked = arena_allocate(&context->arena, count, sizeof *asked);
    for (size_t i = 0; i < count; i++) {
        asked[i].der = requests[i].body;
        asked[i].due = *requests[i].due;
        if (!expect_request(context, &requests[i], &responses[i]) ||
            !read_path(context, requests[i].path, &asked[i]))
            asked[i].state = REQUEST_FAILED;
    }
    updown_serve(context, asked, count, may_wait);
    for (size_t i = 0; i < count; i++) {
        if (asked[i].state == REQUEST_MUST_WAIT)
            *requests[i].due = asked[i].due;
        else if (!responses[i].status)
            respond(context, &asked[i], &responses[i]);
        message_free(&asked[i].message);
        buffer_free(&asked[i].response);
    }
}

static void serve_alone(struct context *context, const struct http_request *request,
                        struct http_response *response)
{
    serve_batch(context, request, response, 1, true);
}

static void serve_together(struct context *context, const struct http_request *requests,
                           struct http_response *responses, size_t count)
{
    serve_batch(context, requests, responses, count, false);
}

static bool mentions(struct bytes body, const char *text)
{
    return memmem(body.data, body.size, text, strlen(text)) != NULL;
}

/* Only a guess. If it is wrong either way, the request gets the same answer a little later. */
static enum sharing sharing_of(struct bytes body)
{
    if (body.size > LARGEST_SHARED)
        return SHARE_NONE;
    if (mentions(body, "\"list\"") || mentions(body, "'list'"))
        return SHARE_LISTS;
    return mentions(body, "\"issue\"") || mentions(body, "'issue'") ? SHARE_ISSUES : SHARE_NONE;
}

const struct route updown_route = {
    .role = "updown",
    .prefix = "/updown/",
    .body_limit = LIMIT_UPDOWN_REQUEST,
    .serve = serve_alone,
    .sharing_of = sharing_of,
    .serve_together = serve_together,
};
