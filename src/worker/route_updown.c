/* POST /updown/CA/CHILD: RFC 6492. */
#include "worker/routes.h"

#include "base/encoding.h"
#include "base/limits.h"
#include "ca/updown_server/issue_group.h"
#include "ca/updown_server/lists.h"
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

static void log_names(const struct child_request *asked, struct http_response *response)
{
    http_log(response, "ca", asked->sender.ca_handle);
    http_log(response, "peer", asked->sender.handle);
    http_log(response, "type", asked->type);
}

static void fail(struct context *context, const struct child_request *asked,
                 struct http_response *response)
{
    log_names(asked, response);
    http_fail(context, response, &asked->error);
}

/* False if it has refused the request. */
static bool read_request(struct context *context, const struct http_request *request,
                         struct child_request *asked, struct http_response *response)
{
    const char *slash = strchr(request->path, '/');
    if (!slash) {
        http_refuse(context, response, 404, "the path must be /updown/CA/CHILD");
        return false;
    }
    TRY(http_expect_post(context, request, UPDOWN_CONTENT_TYPE, response));
    asked->der = request->body;
    if (read_segment(context, request->path, (size_t)(slash - request->path),
                     &asked->sender.ca_handle, &asked->error) &&
        read_segment(context, slash + 1, strlen(slash + 1), &asked->sender.handle, &asked->error))
        return true;
    fail(context, asked, response);
    return false;
}

static void answer(struct context *context, const struct child_request *asked,
                   struct served *served, struct http_response *response)
{
    /* Krill reads a signed error only from a 200; RFC 6492 3.2 demands 400 for a wrong version. */
    response->status = served->status == UPDOWN_VERSION_ERROR ? 400 : 200;
    response->body = TAKE(served->response);
    http_add_header(response, "Content-Type", UPDOWN_CONTENT_TYPE);
    log_names(asked, response);
    if (served->status)
        http_log(response, "code", arena_format(&context->arena, "%d", served->status));
    http_log(response, "reason", served->reason);
}

static void serve(struct context *context, const struct http_request *request,
                  struct http_response *response)
{
    SCOPED(child_request) asked = {.finding = *request->finding};
    SCOPED(served) served = {0};
    if (!read_request(context, request, &asked, response))
        return;
    admit_requests(context, &(struct child_request *){&asked}, 1);
    if (asked.admitted && serve_updown(context, &asked, &served, &asked.error))
        answer(context, &asked, &served, response);
    else
        fail(context, &asked, response);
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

static void serve_together(struct context *context, enum sharing kind,
                           const struct http_request *requests, struct http_response *responses,
                           size_t count)
{
    struct child_request *all = arena_allocate(&context->arena, count, sizeof *all);
    struct child_request **readable = arena_allocate(&context->arena, count, sizeof(void *));
    struct served *served = arena_allocate(&context->arena, count, sizeof *served);
    size_t readable_count = 0;
    for (size_t i = 0; i < count; i++) {
        if (read_request(context, &requests[i], &all[i], &responses[i]))
            readable[readable_count++] = &all[i];
    }
    (kind == SHARE_LISTS ? lists_serve : issue_group_serve)(context, readable, readable_count,
                                                            served);
    for (size_t i = 0; i < readable_count; i++) {
        struct http_response *response = &responses[readable[i] - all];
        *requests[readable[i] - all].finding = readable[i]->finding;
        if (served[i].response.size)
            answer(context, readable[i], &served[i], response);
        else if (!readable[i]->admitted)
            fail(context, readable[i], response);
        child_request_free(readable[i]);
    }
}

const struct route updown_route = {
    .role = "updown",
    .prefix = "/updown/",
    .body_limit = LIMIT_UPDOWN_REQUEST,
    .serve = serve,
    .sharing_of = sharing_of,
    .serve_together = serve_together,
};
