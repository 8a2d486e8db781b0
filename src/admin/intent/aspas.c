/* Operations on ASPAs. */
#include "admin/call/operation.h"

#include "admin/intent/intents.h"
#include "base/limits.h"
#include "input/roa_payload.h"
#include "object/aspa.h"

static int compare_numbers(const void *a, const void *b)
{
    uint32_t first = *(const uint32_t *)a;
    uint32_t second = *(const uint32_t *)b;
    return (first > second) - (first < second);
}

/* Ascending, and each once. */
static bool read_providers(const char *text, uint32_t *providers, size_t *count,
                           struct error *error)
{
    OWNED(char) copy = string_copy(text);
    size_t listed = 0;
    for (char *rest = copy, *word; (word = strtok_r(rest, ",; \t\r\n", &rest)); listed++) {
        if (listed == LIMIT_ASPA_PROVIDERS)
            return FAIL(error, ERROR_OPERATOR,
                        "that is past the limit of %d providers, where validators may stop",
                        LIMIT_ASPA_PROVIDERS);
        TRY(asn_parse(word, &providers[listed], error));
    }
    qsort(providers, listed, sizeof *providers, compare_numbers);
    *count = 0;
    for (size_t i = 0; i < listed; i++) {
        if (i == 0 || providers[i] != providers[*count - 1])
            providers[(*count)++] = providers[i];
    }
    return true;
}

static bool aspa_set(struct call *call, json_t **result, struct error *error)
{
    struct context *context = call->context;
    SCOPED(buffer) content = {0};
    uint32_t customer;
    uint32_t *providers = arena_allocate(&context->arena, LIMIT_ASPA_PROVIDERS, sizeof *providers);
    size_t count;
    TRY(asn_parse(call_text(call, "customer"), &customer, error));
    TRY(read_providers(call_text(call, "providers"), providers, &count, error));
    struct aspa aspa = {customer, providers, count};
    if (!aspa_check(&aspa, error))
        return FAIL(error, ERROR_OPERATOR, "%s", error->text);
    aspa_build(&aspa, &content);

    OWNED(json_t) detail =
        NEED(json_pack("{sI s[]}", "customer", (json_int_t)customer, "providers"));
    for (size_t i = 0; i < count; i++)
        json_array_append_new(json_object_get(detail, "providers"), json_integer(providers[i]));
    const char *name = arena_format(&context->arena, "AS%u", customer);
    struct intent intent = {
        .kind = INTENT_ASPA, .name = name, .resources = name, .content = buffer_bytes(&content)};
    return intent_add(call, &intent, detail, result, error);
}

static bool aspa_remove(struct call *call, json_t **result, struct error *error)
{
    uint32_t customer;
    TRY(asn_parse(call_text(call, "customer"), &customer, error));
    OWNED(char) name = string_format("AS%u", customer);
    OWNED(char) what = string_format("ASPA for %s", name);
    return intent_remove(call, INTENT_ASPA, name, what, result, error);
}

static bool aspa_list(struct call *call, json_t **result, struct error *error)
{
    return intent_list(call, INTENT_ASPA, result, error);
}

#define CUSTOMER_ARGUMENT ARGUMENT("customer", "CUSTOMER", "the customer's AS number")

const struct operation aspa_operations[] = {
    {
        .name = "aspa set",
        .summary = "State all the providers of an AS",
        .parameters = {CA_ARGUMENT, CUSTOMER_ARGUMENT,
                       ARGUMENT("providers", "PROVIDERS",
                                "such as \"AS64497, AS64498\"; AS0 if it has none")},
        .result = SHAPE({
            "customer" : "integer",
            "providers" : ["integer"],
            "changed" : "boolean",
            "covered" : "boolean"
        }),
        .effect = EFFECT_WRITES,
        .role = ROLE_OPERATOR,
        .confined = CONFINED_OWN_CA,
        .route = "PUT /cas/{ca}/aspas/{customer}",
        .run = aspa_set,
    },
    {
        .name = "aspa remove",
        .summary = "Withdraw the ASPA of an AS",
        .parameters = {CA_ARGUMENT, CUSTOMER_ARGUMENT},
        .result = SHAPE("Removed"),
        .effect = EFFECT_WRITES,
        .role = ROLE_OPERATOR,
        .confined = CONFINED_OWN_CA,
        .route = "DELETE /cas/{ca}/aspas/{customer}",
        .run = aspa_remove,
    },
    {
        .name = "aspa list",
        .summary = "List a CA's ASPAs, and whether each is active",
        .parameters = {CA_ARGUMENT, INTENT_PAGE_OPTIONS},
        .result = SHAPE([ {
            "customer" : "integer",
            "providers" : ["integer"],
            "state" : "string",
            "not_after" : "time?",
            "name" : "string"
        } ]),
        .paging = {.cursor = "name"},
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .confined = CONFINED_OWN_CA,
        .route = "GET /cas/{ca}/aspas",
        .run = aspa_list,
    },
    {0},
};
