/* /api/v1/: the table of operations as JSON. */
#include "worker/routes.h"

#include "admin/call/access.h"
#include "admin/call/run.h"
#include "base/encoding.h"
#include "base/limits.h"
#include "worker/api_access.h"
#include "worker/api_match.h"
#include "worker/api_response.h"
#include "worker/api_writer.h"

/* RFC 8288. A full page may be the last; then the next one is empty. */
static void link_next_page(const struct http_request *request, const struct api_call *api,
                           const json_t *result, struct http_response *response)
{
    const struct call *call = &api->call;
    const struct operation *operation = call->operation;
    const json_t *list =
        operation->paging.list ? json_object_get(result, operation->paging.list) : result;
    int after = operation_parameter_for(operation, USE_AFTER);
    if (!api->page_size || after < 0 || json_array_size(list) < (size_t)api->page_size)
        return;
    const json_t *cursor =
        json_object_get(json_array_get(list, json_array_size(list) - 1), operation->paging.cursor);

    SCOPED(buffer) link = {0};
    buffer_format(&link, "<" API_PREFIX "/%s?%s=", request->path,
                  operation->parameters[after].name);
    if (json_is_string(cursor))
        percent_encode(json_string_value(cursor), &link);
    else
        buffer_format(&link, "%lld", json_integer_value(cursor));
    for (size_t i = 0; i < MAX_PARAMETERS; i++) {
        const struct parameter *parameter = &operation->parameters[i];
        if (!call->values[i] || parameter->positional || parameter->use == USE_AFTER)
            continue;
        buffer_format(&link, "&%s=", parameter->name);
        percent_encode(call->values[i], &link);
    }
    buffer_add_text(&link, ">; rel=\"next\"");
    http_add_header(response, "Link", buffer_text(&link));
}

static bool read_retry(const struct http_request *request, const struct api_token *token,
                       struct retry *retry, struct error *error)
{
    SCOPED(buffer) whole = {0};
    struct sha256 body = sha256_of(request->body);
    buffer_format(&whole, "%s %s?%s ", request->method, request->path,
                  request->query ? request->query : "");
    buffer_add(&whole, BYTES_OF(body.bytes));
    *retry = (struct retry){token->id, http_parameter(request, "HTTP_IDEMPOTENCY_KEY"),
                            sha256_of(buffer_bytes(&whole))};
    if (retry->key && (!*retry->key || strlen(retry->key) > LIMIT_IDEMPOTENCY_KEY))
        return FAIL(error, ERROR_USAGE, "an Idempotency-Key has from 1 to %d characters",
                    LIMIT_IDEMPOTENCY_KEY);
    return true;
}

static bool run(struct context *context, const struct http_request *request,
                const struct api_token *token, struct call *call, json_t **result,
                struct error *error)
{
    for (size_t i = 0; i < MAX_PARAMETERS; i++) {
        const struct parameter *parameter = &call->operation->parameters[i];
        if (parameter->required && !call->values[i])
            return FAIL(error, ERROR_USAGE, "the parameter \"%s\" is missing", parameter->name);
    }
    call->context = context;
    call->actor = arena_format(&context->arena, "token %s", token->name);
    bool is_read = operation_is_read(call->operation);
    if (is_read && !call->operation->groundwork)
        return call_run(call, result, error);

    struct retry retry = {0};
    TRY(is_read || read_retry(request, token, &retry, error));
    OWNED(api_writer) writer = api_writer_take(context->config);
    call->context = &writer->context;
    call->retry = retry.key ? &retry : NULL;
    bool done = call_run(call, result, error);
    call->context = NULL;
    call->retry = NULL;
    return done;
}

static void serve_operation(struct context *context, const struct http_request *request,
                            const struct api_token *token, const struct operation *operation,
                            struct http_response *response)
{
    SCOPED(api_call) api = {
        .call = {.operation = operation, .role = role_named(token->role), .token = token}};
    OWNED(json_t) result = NULL;
    struct error error;
    http_log(response, "type", operation->name);
    const char *forbidden = call_role_forbids(&api.call);
    bool read = !forbidden &&
                (operation->confined == CONFINED_EXEMPT ||
                 (api_read_url(request, &api, &error) && api_read_body(request, &api, &error)));
    if (read)
        forbidden = call_forbidden(&api.call);

    if (forbidden) {
        api_refuse(context, response, 403, forbidden, NULL);
    } else if (!read || !run(context, request, token, &api.call, &result, &error)) {
        api_fail(context, response, &error);
    } else if (!operation_is_read(operation) && operation->verdict_field &&
               json_is_false(json_object_get(result, operation->verdict_field))) {
        api_refuse(context, response, 409, "the change was not applied; the result says why",
                   result);
    } else {
        link_next_page(request, &api, result, response);
        api_send(response, result);
    }
}

static void serve(struct context *context, const struct http_request *request,
                  struct http_response *response)
{
    struct api_token token;
    SCOPED(buffer) allowed = {0};
    if (!api_authenticate(context, request, &token, response))
        return;
    const struct operation *operation = api_find(request, &allowed);
    if (operation) {
        serve_operation(context, request, &token, operation, response);
    } else if (allowed.size) {
        http_add_header(response, "Allow", buffer_text(&allowed));
        api_refuse(context, response, 405, "the path does not take that method", NULL);
    } else {
        api_refuse(context, response, 404, "the API has no such path", NULL);
    }
}

const struct route api_route = {
    .role = "api", .prefix = API_PREFIX "/", .body_limit = LIMIT_API_REQUEST, .serve = serve};
