#include "admin/openapi.h"

#include <ctype.h>

#include "admin/call/access.h"
#include "admin/shapes.h"
#include "admin/table.h"

static json_t *schema_of_parameter(const struct parameter *parameter)
{
    const char *type = parameter->type == PARAMETER_FLAG     ? "boolean"
                       : parameter->type == PARAMETER_NUMBER ? "integer"
                                                             : "string";
    return NEED(json_pack("{ss ss so*}", "type", type, "description", parameter->help,
                          "x-confinable", parameter->use == USE_BEYOND_CA ? json_false() : NULL));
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

/* What holds for an operation whether or not it has a route. */
static json_t *describe_bounds(const struct operation *operation)
{
    static const char *const effects[] = {
        [EFFECT_WRITES] = "writes", [EFFECT_STEPS] = "steps", [EFFECT_SCHEMA] = "schema",
        [EFFECT_SIGNS] = "signs",   [EFFECT_READS] = "reads", [EFFECT_PROBES] = "probes",
        [EFFECT_NONE] = "none",
    };
    const struct groundwork *groundwork = operation->groundwork;
    return NEED(json_pack("{ss ss ss sb ss ss*}", "summary", operation->summary, "x-command",
                          operation->name, "x-role", role_name(operation_role(operation)),
                          "x-confinable", operation->confined == CONFINED_OWN_CA, "x-effect",
                          effects[operation->effect], "x-first-use-role",
                          groundwork ? role_name(groundwork_role(groundwork)) : NULL));
}

static json_t *describe(const struct operation *operation)
{
    json_t *success =
        describe_response("The result", "application/json", shape_schema(operation->result));
    if (operation->paging.cursor)
        json_object_set_new(success, "headers",
                            json_pack("{s{ss s{ss}}}", "Link", "description",
                                      "The next page, if this one is full", "schema", "type",
                                      "string"));
    OWNED(char) id = string_copy(operation->name);
    for (char *c = id; (c = strpbrk(c, " -"));)
        *c = '_';
    json_t *refusal =
        describe_response("A refusal", "application/problem+json", shape_schema(SHAPE("Problem")));
    json_t *description = describe_bounds(operation);
    json_object_update_new(description, json_pack("{ss s{so so}}", "operationId", id, "responses",
                                                  "200", success, "default", refusal));
    describe_parameters(operation, description);
    return description;
}

static void add_path(json_t *paths, const struct operation *operation)
{
    const char *path = strchr(operation->route, '/');
    OWNED(char) method =
        string_format("%.*s", (int)strcspn(operation->route, " "), operation->route);
    for (char *c = method; *c; c++)
        *c = (char)tolower((unsigned char)*c);
    if (!json_object_get(paths, path))
        json_object_set_new(paths, path, json_object());
    json_object_set_new(json_object_get(paths, path), method, describe(operation));
}

json_t *openapi_description(void)
{
    json_t *paths = NEED(json_object());
    for (const struct operation *const *group = operation_groups; *group; group++) {
        for (const struct operation *operation = *group; operation->name; operation++) {
            if (operation->route)
                add_path(paths, operation);
        }
    }
    return NEED(json_pack("{ss s{ss ss} s[{ss}] s[{s[]}] so s{so s{s{ss ss}}}}", "openapi", "3.1.0",
                          "info", "title", "Hawser", "version", PACKAGE_VERSION, "servers", "url",
                          API_PREFIX, "security", "token", "paths", paths, "components", "schemas",
                          shape_shared_schemas(), "securitySchemes", "token", "type", "http",
                          "scheme", "bearer"));
}

static json_t *describe_command(const struct operation *operation)
{
    json_t *parameters = NEED(json_object());
    for (size_t i = 0; i < MAX_PARAMETERS && operation->parameters[i].name; i++)
        json_object_set_new(parameters, operation->parameters[i].name,
                            schema_of_parameter(&operation->parameters[i]));
    json_t *description = describe_bounds(operation);
    json_object_update_new(description,
                           json_pack("{ss? so so}", "route", operation->route, "parameters",
                                     parameters, "result", shape_schema(operation->result)));
    return description;
}

json_t *openapi_commands(void)
{
    json_t *commands = NEED(json_array());
    for (const struct operation *const *group = operation_groups; *group; group++) {
        for (const struct operation *operation = *group; operation->name; operation++) {
            if (!operation->api_only)
                json_array_append_new(commands, describe_command(operation));
        }
    }
    return NEED(json_pack("{so s{so}}", "commands", commands, "components", "schemas",
                          shape_shared_schemas()));
}
