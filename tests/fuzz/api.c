/* An API request up to the point where its operation would run. None is run. */
#include "target.h"

#include "admin/table.h"
#include "base/text.h"
#include "worker/api_match.h"

/* The input is "METHOD PATH?QUERY", the content type and the body, parted by line ends. */
static bool run_request(struct bytes input, struct arena *arena, struct error *error)
{
    char *rest = (char *)arena_bytes(arena, input).data;
    const char *start = rest;
    char *target = strsep(&rest, "\n");
    const char *type = strsep(&rest, "\n");
    char *parameters[] = {(char *)arena_format(arena, "CONTENT_TYPE=%s", type ? type : ""), NULL};
    struct http_request request = {.method = strsep(&target, " "), .parameters = parameters};
    request.path = target ? strsep(&target, "?") : "";
    request.query = target;
    if (rest)
        request.body =
            (struct bytes){input.data + (rest - start), input.size - (size_t)(rest - start)};

    SCOPED(buffer) allowed = {0};
    SCOPED(api_call) api = {.call.operation = api_find(&request, &allowed)};
    if (!api.call.operation)
        return FAIL(error, ERROR_MISSING, "there is no such route");
    if (!api_read_url(&request, &api, error) || !api_read_body(&request, &api, error) ||
        !call_check(&api.call, error)) {
        HOLDS(error->class == ERROR_USAGE);
        return false;
    }
    HOLDS(api.page_size >= 0 && api.page_size <= API_PAGE_MOST);
    for (size_t i = 0; i < MAX_PARAMETERS; i++) {
        const char *value = api.call.values[i];
        HOLDS(!value || text_is_utf8(bytes_of_text(value)));
        HOLDS(!api.call.streams[i] ==
              !(value && api.call.operation->parameters[i].type == PARAMETER_FILE));
    }
    return true;
}

/* With every parameter that the path lacks in the query, and again in a JSON body. */
static void seed_operation(const struct operation *operation, struct arena *arena)
{
    SCOPED(buffer) line = {0};
    SCOPED(buffer) query = {0};
    OWNED(json_t) body = NEED(json_object());
    const char *slash = strchr(operation->route, '/');
    for (const char *c = operation->route; *c; c++) {
        if (c != slash && *c != '}')
            buffer_add_text(&line, *c == '{' ? "%41" : (char[]){*c, '\0'});
    }
    for (size_t i = 0; i < MAX_PARAMETERS && operation->parameters[i].name; i++) {
        const struct parameter *parameter = &operation->parameters[i];
        if (strstr(operation->route, arena_format(arena, "{%s}", parameter->name)))
            continue;
        buffer_format(&query, "%s=%s&", parameter->name, parameter->placeholder ? "7" : "true");
        json_object_set_new(body, parameter->name,
                            parameter->placeholder ? json_string("7") : json_true());
    }
    OWNED(char) json = NEED(json_dumps(body, 0));
    seed_text(arena_format(arena, "%s?%s", buffer_text(&line), buffer_text(&query)));
    if (!operation_is_read(operation))
        seed_text(arena_format(arena, "%s\napplication/json; charset=utf-8\n%s", buffer_text(&line),
                               json));
}

static void seed_requests(struct arena *arena)
{
    for (const struct operation *const *group = operation_groups; *group; group++) {
        for (const struct operation *operation = *group; operation->name; operation++) {
            if (operation->route)
                seed_operation(operation, arena);
        }
    }
}

const struct parser api_parsers[] = {
    {"request", run_request, seed_requests, false},
    {0},
};
