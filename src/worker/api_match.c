#include "worker/api_match.h"

#include "admin/table.h"
#include "base/encoding.h"
#include "base/limits.h"

/* "/cas/{ca}" of "GET /cas/{ca}", without its first slash. */
static const char *pattern_of(const struct operation *operation)
{
    return strchr(operation->route, '/') + 1;
}

static bool path_fits(const char *pattern, const char *path)
{
    for (;;) {
        size_t wanted = strcspn(pattern, "/");
        size_t given = strcspn(path, "/");
        if (*pattern == '{' ? given == 0 : wanted != given || strncmp(pattern, path, given) != 0)
            return false;
        if (!pattern[wanted] || !path[given])
            return pattern[wanted] == path[given];
        pattern += wanted + 1;
        path += given + 1;
    }
}

const struct operation *api_find(const struct http_request *request, struct buffer *allowed)
{
    for (const struct operation *const *group = operation_groups; *group; group++) {
        for (const struct operation *operation = *group; operation->name; operation++) {
            if (!operation->route || !path_fits(pattern_of(operation), request->path))
                continue;
            size_t length = strcspn(operation->route, " ");
            if (strlen(request->method) == length &&
                strncmp(request->method, operation->route, length) == 0)
                return operation;
            buffer_format(allowed, "%s%.*s", allowed->size ? ", " : "", (int)length,
                          operation->route);
        }
    }
    return NULL;
}

static void close_stream(void *stream)
{
    (void)fclose(stream);
}

static void set_file(struct api_call *api, int index, struct bytes content)
{
    /* fmemopen() takes no const, and only reads in this mode. */
    union {
        const uint8_t *given;
        void *taken;
    } data = {content.data};
    api->call.values[index] = api->call.operation->parameters[index].name;
    api->call.streams[index] =
        arena_keep(&api->arena, NEED(fmemopen(data.taken, content.size, "r")), close_stream);
}

/* JSON spells a parameter as the command line does, or with "_" for "-". */
static bool set(struct api_call *api, const char *name, const char *value, struct error *error)
{
    OWNED(char) spelled = string_copy(name);
    for (char *c = strchr(spelled, '_'); c; c = strchr(c, '_'))
        *c = '-';
    int index = operation_parameter(api->call.operation, spelled);
    if (index < 0)
        return FAIL(error, ERROR_USAGE, "there is no parameter \"%.80s\"", name);
    if (api->call.values[index])
        return FAIL(error, ERROR_USAGE, "%s is given twice", name);

    const struct parameter *parameter = &api->call.operation->parameters[index];
    OWNED(json_t) as_text = json_string(value);
    if (!as_text)
        return FAIL(error, ERROR_USAGE, "%s is not UTF-8", name);
    if (parameter->type == PARAMETER_FILE)
        set_file(api, index, arena_bytes(&api->arena, bytes_of_text(value)));
    else if (parameter->type != PARAMETER_FLAG)
        api->call.values[index] = arena_text(&api->arena, value);
    else if (!*value || strcmp(value, "true") == 0)
        api->call.values[index] = "";
    else if (strcmp(value, "false") != 0)
        return FAIL(error, ERROR_USAGE, "%s must be true or false", name);
    return true;
}

static bool set_encoded(struct api_call *api, struct bytes name, struct bytes value,
                        struct error *error)
{
    SCOPED(buffer) plain_name = {0};
    SCOPED(buffer) plain = {0};
    if (!percent_decode(name, &plain_name, error) || !percent_decode(value, &plain, error))
        return FAIL(error, ERROR_USAGE, "%s", error->text);
    return set(api, buffer_text(&plain_name), buffer_text(&plain), error);
}

static struct bytes span(const char *start, size_t length)
{
    return (struct bytes){(const uint8_t *)start, length};
}

static bool read_page_size(struct api_call *api, struct error *error)
{
    const struct operation *operation = api->call.operation;
    int index = operation_parameter_for(operation, USE_LIMIT);
    if (!operation->paging.cursor || index < 0)
        return true;
    api->page_size = API_PAGE_DEFAULT;
    TRY(call_number(&api->call, operation->parameters[index].name, &api->page_size, error));
    if (api->page_size < 1 || api->page_size > API_PAGE_MOST)
        return FAIL(error, ERROR_USAGE, "limit must be from 1 to %d", API_PAGE_MOST);
    api->call.values[index] = arena_format(&api->arena, "%lld", (long long)api->page_size);
    return true;
}

bool api_read_url(const struct http_request *request, struct api_call *api, struct error *error)
{
    const char *path = request->path;
    for (const char *pattern = pattern_of(api->call.operation); *pattern;) {
        size_t wanted = strcspn(pattern, "/");
        size_t given = strcspn(path, "/");
        if (*pattern == '{')
            TRY(set_encoded(api, span(pattern + 1, wanted - 2), span(path, given), error));
        pattern += wanted + (pattern[wanted] != '\0');
        path += given + (path[given] != '\0');
    }

    OWNED(char) query = string_copy(request->query ? request->query : "");
    for (char *c = strchr(query, '+'); c; c = strchr(c, '+'))
        *c = ' ';
    for (const char *pair = query; *(pair += strspn(pair, "&")); pair += strcspn(pair, "&")) {
        size_t name = strcspn(pair, "=&");
        const char *value = pair + name + (pair[name] == '=');
        TRY(set_encoded(api, span(pair, name), span(value, strcspn(value, "&")), error));
    }
    return read_page_size(api, error);
}

static bool read_file_body(const struct http_request *request, struct api_call *api,
                           struct error *error)
{
    for (int i = 0; i < MAX_PARAMETERS; i++) {
        if (api->call.operation->parameters[i].type == PARAMETER_FILE && !api->call.values[i]) {
            set_file(api, i, request->body);
            return true;
        }
    }
    return FAIL(error, ERROR_USAGE, "the body must be a JSON object of parameters");
}

static bool is_array(struct bytes json)
{
    size_t i = 0;
    while (i < json.size && json.data[i] && strchr(" \t\r\n", json.data[i]))
        i++;
    return i < json.size && json.data[i] == '[';
}

/* Jansson builds a whole tree, which for small values takes tens of times the size of the text. */
static bool check_value_count(struct bytes json, struct error *error)
{
    size_t count = 0;
    bool quoted = false;
    for (size_t i = 0; i < json.size; i++) {
        uint8_t c = json.data[i];
        if (quoted && c == '\\')
            i++;
        else if (c == '"')
            quoted = !quoted;
        else if (!quoted && (c == ',' || c == '[' || c == '{') && ++count > LIMIT_API_VALUES)
            return FAIL(error, ERROR_USAGE,
                        "the parameters are past the limit of %d JSON values; send a table as a "
                        "bare array, or with another content type",
                        LIMIT_API_VALUES);
    }
    return true;
}

bool api_read_body(const struct http_request *request, struct api_call *api, struct error *error)
{
    if (request->body.size == 0)
        return true;
    if (!http_content_type_is(request, "application/json") || is_array(request->body))
        return read_file_body(request, api, error);
    TRY(check_value_count(request->body, error));

    json_error_t cause;
    OWNED(json_t) body = json_loadb((const char *)request->body.data, request->body.size,
                                    JSON_REJECT_DUPLICATES, &cause);
    if (!body)
        return FAIL(error, ERROR_USAGE, "the body is not JSON: line %d: %s", cause.line,
                    cause.text);

    const char *name;
    json_t *value;
    json_object_foreach(body, name, value)
    {
        if (json_is_array(value) || json_is_object(value) || json_is_real(value))
            return FAIL(error, ERROR_USAGE, "%.80s must be text, a whole number, true or false",
                        name);
        OWNED(char) text = json_is_string(value) ? NULL : NEED(json_dumps(value, JSON_ENCODE_ANY));
        if (!json_is_null(value))
            TRY(set(api, name, text ? text : json_string_value(value), error));
    }
    return true;
}

void api_call_free(struct api_call *api)
{
    arena_free(&api->arena);
}
