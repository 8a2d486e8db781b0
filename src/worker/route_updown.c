/* POST /updown/CA/CHILD: RFC 6492. */
#include "worker/routes.h"

#include "base/encoding.h"
#include "base/limits.h"
#include "ca/serve.h"
#include "protocol/updown.h"

static bool read_segment(struct context *context, const char *start, size_t length,
                         const char **text, struct error *error)
{
    SCOPED(buffer) decoded = {0};
    TRY(percent_decode((struct bytes){(const uint8_t *)start, length}, &decoded, error));
    *text = (const char *)arena_take(&context->arena, &decoded).data;
    return true;
}

static void serve(struct context *context, const struct http_request *request,
                  struct http_response *response)
{
    const char *slash = strchr(request->path, '/');
    if (!slash) {
        http_refuse(context, response, 404, "the path must be /updown/CA/CHILD");
        return;
    }
    if (!http_expect_post(context, request, UPDOWN_CONTENT_TYPE, response))
        return;

    const char *ca = NULL;
    const char *child = NULL;
    struct error error;
    SCOPED(served) served = {0};
    bool answered =
        read_segment(context, request->path, (size_t)(slash - request->path), &ca, &error) &&
        read_segment(context, slash + 1, strlen(slash + 1), &child, &error) &&
        serve_updown(context, ca, child, request->body, &served, &error);
    http_log(response, "ca", ca);
    http_log(response, "peer", child);
    http_log(response, "type", served.type);
    if (!answered) {
        http_fail(context, response, &error);
        return;
    }

    /* Krill reads a signed error only from a 200; RFC 6492 3.2 demands 400 for a wrong version. */
    response->status = served.status == UPDOWN_VERSION_ERROR ? 400 : 200;
    response->body = TAKE(served.response);
    http_add_header(response, "Content-Type", UPDOWN_CONTENT_TYPE);
    if (served.status)
        http_log(response, "code", arena_format(&context->arena, "%d", served.status));
    http_log(response, "reason", served.reason);
}

const struct route updown_route = {"updown", "/updown/", LIMIT_UPDOWN_REQUEST, serve};
