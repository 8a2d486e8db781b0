#include "worker/api_response.h"

#include "admin/call/operation.h"

static void send_json(struct http_response *response, int status, const char *type,
                      const json_t *body)
{
    OWNED(char) text = NEED(json_dumps(body, JSON_COMPACT));
    response->status = status;
    http_add_header(response, "Content-Type", type);
    http_add_header(response, "Cache-Control", "no-store");
    http_add_header(response, "X-Content-Type-Options", "nosniff");
    buffer_add_text(&response->body, text);
    buffer_add_byte(&response->body, '\n');
}

void api_send(struct http_response *response, const json_t *result)
{
    send_json(response, 200, "application/json", result);
}

static const char *title_of(int status)
{
    static const struct {
        int status;
        const char *title;
    } titles[] = {
        {400, "Bad Request"},         {401, "Unauthorized"},          {403, "Forbidden"},
        {404, "Not Found"},           {405, "Method Not Allowed"},    {409, "Conflict"},
        {413, "Content Too Large"},   {422, "Unprocessable Content"}, {429, "Too Many Requests"},
        {503, "Service Unavailable"},
    };
    for (size_t i = 0; i < COUNT(titles); i++) {
        if (titles[i].status == status)
            return titles[i].title;
    }
    return "Internal Server Error";
}

void api_refuse(struct context *context, struct http_response *response, int status,
                const char *detail, json_t *result)
{
    OWNED(json_t) problem =
        NEED(json_pack("{ss ss si so sO*}", "type", "about:blank", "title", title_of(status),
                       "status", status, "detail", json_text(detail), "result", result));
    if (status == 401)
        http_add_header(response, "WWW-Authenticate", "Bearer realm=\"hawser\"");
    if (status == 429 || status == 503)
        http_add_header(response, "Retry-After", "10");
    send_json(response, status, "application/problem+json", problem);
    http_log(response, "reason", arena_text(&context->arena, detail));
}

void api_fail(struct context *context, struct http_response *response, const struct error *error)
{
    static const int statuses[] = {
        [ERROR_USAGE] = 400, [ERROR_MISSING] = 404, [ERROR_PEER] = 422,      [ERROR_OPERATOR] = 422,
        [ERROR_BUSY] = 429,  [ERROR_BUG] = 500,     [ERROR_TEMPORARY] = 503,
    };
    api_refuse(context, response, statuses[error->class], error->text, NULL);
}
