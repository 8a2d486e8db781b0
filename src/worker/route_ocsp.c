/* POST /ocsp and GET /ocsp/BASE64: RFC 6960 appendix A, with the headers of RFC 9919 7.2. */
#include "worker/routes.h"

#include "base/encoding.h"
#include "base/limits.h"
#include "ca/ocsp_server/ocsp.h"

static void add_date(struct http_response *response, const char *name, time_t time)
{
    char text[40];
    struct tm parts;
    if (gmtime_r(&time, &parts) && strftime(text, sizeof text, "%a, %d %b %Y %H:%M:%S GMT", &parts))
        http_add_header(response, name, text);
}

static void add_cache_headers(struct context *context, const struct ocsp_reply *reply,
                              struct http_response *response)
{
    struct sha256 hash = sha256_of(buffer_bytes(&reply->der));
    SCOPED(buffer) tag = {0};
    buffer_add_byte(&tag, '"');
    hex_encode(BYTES_OF(hash.bytes), &tag);
    buffer_add_byte(&tag, '"');
    /* Until the worker would replace it, which leaves a client time to come back. */
    time_t fresh = time_later((reply->this_update + reply->next_update) / 2 - context->now, 0);
    add_date(response, "Last-Modified", reply->this_update);
    add_date(response, "Expires", reply->next_update);
    http_add_header(response, "ETag", buffer_text(&tag));
    http_add_header(response, "Cache-Control",
                    arena_format(&context->arena,
                                 "max-age=%lld, public, no-transform, must-revalidate",
                                 (long long)fresh));
}

/* What cannot be decoded is left empty, and so is a malformedRequest. */
static void read_url(const char *path, struct buffer *der)
{
    SCOPED(buffer) text = {0};
    struct error ignored;
    if (!percent_decode(bytes_of_text(path + strspn(path, "/")), &text, &ignored))
        return;
    while (text.size % 4)
        buffer_add_byte(&text, '=');
    if (!base64_decode(buffer_bytes(&text), der, &ignored))
        buffer_truncate(der, 0);
}

static void serve(struct context *context, const struct http_request *request,
                  struct http_response *response)
{
    SCOPED(buffer) from_url = {0};
    SCOPED(ocsp_outcome) outcome = {0};
    bool is_post = strcmp(request->method, "POST") == 0;
    if (!is_post && strcmp(request->method, "GET") != 0) {
        http_add_header(response, "Allow", "GET, POST");
        http_refuse(context, response, 405, "the method must be GET or POST");
        return;
    }
    if (!is_post)
        read_url(request->path, &from_url);

    ocsp_serve(context, is_post ? request->body : buffer_bytes(&from_url), &outcome);
    response->status = 200;
    http_add_header(response, "Content-Type", "application/ocsp-response");
    http_log(response, "code", ocsp_status_name(outcome.status));
    if (outcome.reusable)
        add_cache_headers(context, &outcome.reply, response);
    if (outcome.status != OCSP_SUCCESSFUL) {
        http_add_header(response, "Cache-Control", "no-cache, no-store");
        http_log(response, "reason", arena_text(&context->arena, outcome.reason.text));
    }
    response->body = TAKE(outcome.reply.der);
}

const struct route ocsp_route = {
    .role = "ocsp", .prefix = "/ocsp", .body_limit = LIMIT_OCSP_REQUEST, .serve = serve};
