#include "worker/api_description.h"

#include <ctype.h>

#include "admin/table.h"
#include "worker/api_match.h"
#include "worker/api_results.h"

static json_t *schema_of_type(const char *name)
{
    if (isupper((unsigned char)*name))
        return NEED(json_pack("{ss+}", "$ref", "#/components/schemas/", name));
    if (strcmp(name, "time") == 0)
        return NEED(json_pack("{ss ss}", "type", "string", "format", "date-time"));
    return NEED(json_pack("{ss}", "type", name));
}

static json_t *schema_of_name(const char *text)
{
    size_t length = strcspn(text, "?|");
    if (!text[length])
        return schema_of_type(text);
    OWNED(char) first = string_format("%.*s", (int)length, text);
    return NEED(json_pack("{s[oo]}", "anyOf", schema_of_type(first),
                          schema_of_type(text[length] == '?' ? "null" : text + length + 1)));
}

/* NOLINTNEXTLINE(misc-no-recursion): as deep as api_results */
static json_t *schema_of(json_t *shape)
{
    if (json_is_string(shape))
        return schema_of_name(json_string_value(shape));
    if (json_is_array(shape))
        return NEED(
            json_pack("{ss so}", "type", "array", "items", schema_of(json_array_get(shape, 0))));

    json_t *properties = NEED(json_object());
    json_t *required = NEED(json_array());
    const char *key;
    json_t *member;
    json_object_foreach(shape, key, member)
    {
        json_object_setn_new(properties, key, strcspn(key, "?"), schema_of(member));
        if (!strchr(key, '?'))
            json_array_append_new(required, json_string(key));
    }
    return NEED(
        json_pack("{ss so so}", "type", "object", "properties", properties, "required", required));
}

static json_t *schema_of_parameter(const struct parameter *parameter)
{
    const char *type = !parameter->placeholder                    ? "boolean"
                       : strcmp(parameter->placeholder, "N") == 0 ? "integer"
                                                                  : "string";
    return NEED(json_pack("{ss ss}", "type", type, "description", parameter->help));
}

/* GET and DELETE take theirs in the query, and the others in a JSON object. */
static void describe_parameters(const struct operation *operation, json_t *description)
{
    bool has_body = *operation->route == 'P';
    OWNED(json_t) parameters = NEED(json_array());
    OWNED(json_t) properties = NEED(json_object());
    OWNED(json_t) required = NEED(json_array());
    for (size_t i = 0; i < MAX_PARAMETERS && operation->parameters[i].name; i++) {
        const struct parameter *parameter = &operation->parameters[i];
        OWNED(char) braced = string_format("{%s}", parameter->name);
        bool in_path = strstr(operation->route, braced) != NULL;
        json_t *schema = schema_of_parameter(parameter);
        if (in_path || !has_body) {
            json_array_append_new(parameters,
                                  json_pack("{ss ss sb so}", "name", parameter->name, "in",
                                            in_path ? "path" : "query", "required",
                                            parameter->required, "schema", schema));
            continue;
        }
        json_object_set_new(properties, parameter->name, schema);
        if (parameter->required)
            json_array_append_new(required, json_string(parameter->name));
    }
    if (*operation->route != 'G')
        json_array_append_new(parameters, json_pack("{ss ss s{ss}}", "name", "Idempotency-Key",
                                                    "in", "header", "schema", "type", "string"));
    json_object_set(description, "parameters", parameters);
    if (json_object_size(properties))
        json_object_set_new(description, "requestBody",
                            json_pack("{sb s{s{s{ss sO sO sb}}}}", "required",
                                      json_array_size(required) > 0, "content", "application/json",
                                      "schema", "type", "object", "properties", properties,
                                      "required", required, "additionalProperties", false));
}

static json_t *describe_response(const char *meaning, const char *type, json_t *schema)
{
    return NEED(
        json_pack("{ss s{s{so}}}", "description", meaning, "content", type, "schema", schema));
}

static json_t *describe(const struct operation *operation, json_t *shapes)
{
    json_t *shape = json_object_get(shapes, operation->name);
    json_t *success = describe_response("The result", "application/json",
                                        shape ? schema_of(shape) : json_object());
    if (api_is_paged(operation))
        json_object_set_new(success, "headers",
                            json_pack("{s{ss s{ss}}}", "Link", "description",
                                      "The next page, if this one is full", "schema", "type",
                                      "string"));
    OWNED(char) id = string_copy(operation->name);
    for (char *c = id; (c = strpbrk(c, " -"));)
        *c = '_';
    json_t *description = NEED(json_pack(
        "{ss ss ss ss sb s{so so}}", "operationId", id, "summary", operation->summary, "x-command",
        operation->name, "x-role", role_name(operation->role), "x-confinable",
        operation_parameter(operation, "ca") >= 0 && !operation->reaches_beyond_ca, "responses",
        "200", success, "default",
        describe_response("A refusal", "application/problem+json", schema_of_name("Problem"))));
    describe_parameters(operation, description);
    return description;
}

static void add_path(json_t *paths, const struct operation *operation, json_t *shapes)
{
    const char *path = strchr(operation->route, '/');
    OWNED(char) method =
        string_format("%.*s", (int)strcspn(operation->route, " "), operation->route);
    for (char *c = method; *c; c++)
        *c = (char)tolower((unsigned char)*c);
    if (!json_object_get(paths, path))
        json_object_set_new(paths, path, json_object());
    json_object_set_new(json_object_get(paths, path), method, describe(operation, shapes));
}

json_t *api_description(void)
{
    static const struct operation own[] = {
        {.name = "session", .summary = "Describe the bearer's token", .route = "GET /session"},
        {.name = "openapi", .summary = "Describe the API", .route = "GET /openapi.json"},
    };
    OWNED(json_t) shapes = NEED(json_loads(api_results, 0, NULL));
    json_t *paths = NEED(json_object());
    json_t *schemas = NEED(json_object());
    for (size_t i = 0; i < COUNT(own); i++)
        add_path(paths, &own[i], shapes);
    for (const struct operation *const *group = operation_groups; *group; group++) {
        for (const struct operation *operation = *group; operation->name; operation++) {
            if (operation->route)
                add_path(paths, operation, shapes);
        }
    }

    const char *name;
    json_t *shape;
    json_object_foreach(shapes, name, shape)
    {
        if (isupper((unsigned char)*name))
            json_object_set_new(schemas, name, schema_of(shape));
    }
    return NEED(json_pack("{ss s{ss ss} s[{ss}] s[{s[]}] so s{so s{s{ss ss}}}}", "openapi", "3.1.0",
                          "info", "title", "Hawser", "version", PACKAGE_VERSION, "servers", "url",
                          API_PREFIX, "security", "token", "paths", paths, "components", "schemas",
                          schemas, "securitySchemes", "token", "type", "http", "scheme", "bearer"));
}
