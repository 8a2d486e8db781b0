#include "support/unit.h"

#include "admin/call/access.h"
#include "admin/shapes.h"
#include "admin/table.h"

#define REQUIRE(operation, rule) require(operation, rule, #rule)

static void require(const struct operation *operation, bool holds, const char *rule)
{
    if (!holds)
        fail_msg("\"%s\" breaks the rule %s", operation->name, rule);
}

static size_t each(void (*check)(const struct operation *operation))
{
    size_t count = 0;
    for (const struct operation *const *group = operation_groups; *group; group++) {
        for (const struct operation *operation = *group; operation->name; operation++, count++)
            check(operation);
    }
    return count;
}

static void check_route(const struct operation *operation)
{
    const char *route = operation->route;
    if (!route) {
        REQUIRE(operation, !operation->api_only && operation->confined == CONFINED_REFUSED);
        return;
    }
    bool is_get = strncmp(route, "GET /", strlen("GET /")) == 0;
    REQUIRE(operation, is_get == operation_is_read(operation));
    REQUIRE(operation, operation->effect != EFFECT_SCHEMA && operation->effect != EFFECT_SIGNS);
    for (const char *at = route; (at = strchr(at, '{')); at++) {
        OWNED(char) name = string_format("%.*s", (int)strcspn(at + 1, "}"), at + 1);
        int index = operation_parameter(operation, name);
        REQUIRE(operation, index >= 0 && operation->parameters[index].required);
    }
    for (size_t i = 0; i < MAX_PARAMETERS; i++)
        REQUIRE(operation, operation->parameters[i].type != PARAMETER_DIRECTORY);
}

static void check_access(const struct operation *operation)
{
    bool is_read = operation_is_read(operation);
    int ca = operation_parameter_for(operation, USE_CA);
    REQUIRE(operation, operation->role != ROLE_VIEWER || is_read);
    REQUIRE(operation, ca == operation_parameter(operation, "ca"));
    REQUIRE(operation, operation->confined != CONFINED_OWN_CA || ca >= 0);
    REQUIRE(operation, operation->confined != CONFINED_EXEMPT ||
                           (operation->effect == EFFECT_NONE && !operation->parameters[0].name));
    REQUIRE(operation, !operation->groundwork || operation->effect == EFFECT_READS);
    REQUIRE(operation, operation_parameter_for(operation, USE_DRY_RUN) ==
                           operation_parameter(operation, "dry-run"));
}

static void check_parameters(const struct operation *operation)
{
    REQUIRE(operation, operation->summary && operation->run);
    for (int i = 0; i < MAX_PARAMETERS && operation->parameters[i].name; i++) {
        const struct parameter *parameter = &operation->parameters[i];
        REQUIRE(operation, operation_parameter(operation, parameter->name) == i);
        REQUIRE(operation, parameter->help && !strchr(parameter->name, '_'));
        REQUIRE(operation, !parameter->placeholder == (parameter->type == PARAMETER_FLAG));
    }
}

/* NOLINTNEXTLINE(misc-no-recursion): as deep as a shape */
static bool names_are_known(json_t *schema, const json_t *shared)
{
    const char *type = json_string_value(json_object_get(schema, "type"));
    const char *reference = json_string_value(json_object_get(schema, "$ref"));
    OWNED(char) word = string_format(" %s ", type ? type : "object");
    bool known = strstr(" array boolean integer null object string ", word) &&
                 (!reference || json_object_get(shared, strrchr(reference, '/') + 1));
    for (void *at = json_object_iter(schema); at; at = json_object_iter_next(schema, at))
        known = known && names_are_known(json_object_iter_value(at), shared);
    for (size_t i = 0; i < json_array_size(schema); i++)
        known = known && names_are_known(json_array_get(schema, i), shared);
    return known;
}

/* NULL is the schema itself. */
static const json_t *field_of(const json_t *schema, const char *name, const json_t *shared)
{
    const char *reference = json_string_value(json_object_get(schema, "$ref"));
    if (reference)
        schema = json_object_get(shared, strrchr(reference, '/') + 1);
    return name ? json_object_get(json_object_get(schema, "properties"), name) : schema;
}

static void check_result(const struct operation *operation)
{
    OWNED(json_t) shared = shape_shared_schemas();
    OWNED(json_t) schema = shape_schema(operation->result);
    REQUIRE(operation, operation->result && names_are_known(schema, shared));
    REQUIRE(operation, names_are_known(shared, shared));
    if (strcmp(operation->result, SHAPE("object")) != 0) {
        REQUIRE(operation, field_of(schema, operation->text_field, shared));
        REQUIRE(operation, field_of(schema, operation->verdict_field, shared));
    }

    bool after = operation_parameter_for(operation, USE_AFTER) >= 0;
    REQUIRE(operation, after == (operation->paging.cursor != NULL));
    if (after) {
        const json_t *list = field_of(schema, operation->paging.list, shared);
        REQUIRE(operation, operation_parameter_for(operation, USE_LIMIT) >= 0);
        REQUIRE(operation,
                field_of(json_object_get(list, "items"), operation->paging.cursor, shared));
    }
}

static const struct operation *first;

static void check_against_first(const struct operation *second)
{
    size_t length = strlen(first->name);
    if (first == second)
        return;
    REQUIRE(second, strncmp(second->name, first->name, length) != 0 ||
                        (second->name[length] && second->name[length] != ' '));
    REQUIRE(second, !first->route || !second->route || strcmp(first->route, second->route) != 0);
}

static void check_distinct(const struct operation *operation)
{
    first = operation;
    each(check_against_first);
}

static void test_every_operation_agrees_with_itself(void **state)
{
    (void)state;
    assert_true(each(check_route) > 100);
    each(check_access);
    each(check_parameters);
    each(check_result);
}

static void test_no_name_or_route_hides_another(void **state)
{
    (void)state;
    each(check_distinct);
}

static const char *forbidden(const struct operation *operation, enum role role, const char *ca)
{
    struct api_token token = {.ca = ca};
    struct call call = {.operation = operation, .role = role, .token = &token};
    for (size_t i = 0; i < MAX_PARAMETERS && operation->parameters[i].name; i++)
        call.values[i] = "own";
    return call_forbidden(&call);
}

static void test_field_left_out_is_at_its_strictest(void **state)
{
    (void)state;
    const struct operation bare = {.name = "bare", .parameters = {CA_ARGUMENT}};
    assert_int_equal(bare.effect, EFFECT_WRITES);
    assert_null(forbidden(&bare, ROLE_ADMIN, NULL));
    assert_non_null(forbidden(&bare, ROLE_OPERATOR, NULL));
    assert_non_null(forbidden(&bare, ROLE_ADMIN, "own"));
    assert_int_equal(groundwork_role(&(struct groundwork){0}), ROLE_ADMIN);

    struct operation open = {.parameters = {CA_ARGUMENT},
                             .effect = EFFECT_READS,
                             .role = ROLE_VIEWER,
                             .confined = CONFINED_OWN_CA};
    assert_null(forbidden(&open, ROLE_VIEWER, "own"));
    assert_non_null(forbidden(&open, ROLE_VIEWER, "another"));
    assert_non_null(forbidden(&open, role_named("auditor"), NULL));
    open.parameters[1] = (struct parameter){.name = "of-unstated-use"};
    assert_non_null(forbidden(&open, ROLE_VIEWER, "own"));
}

static void test_write_is_never_open_to_a_viewer(void **state)
{
    (void)state;
    assert_non_null(forbidden(&(struct operation){.role = ROLE_VIEWER}, ROLE_VIEWER, NULL));
    assert_int_equal(groundwork_role(&(struct groundwork){.role = ROLE_VIEWER}), ROLE_ADMIN);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_every_operation_agrees_with_itself),
        cmocka_unit_test(test_no_name_or_route_hides_another),
        cmocka_unit_test(test_field_left_out_is_at_its_strictest),
        cmocka_unit_test(test_write_is_never_open_to_a_viewer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
