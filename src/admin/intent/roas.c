/* Operations on ROAs. */
#include "admin/call/operation.h"
#include "admin/intent/intents.h"
#include "admin/intent/roa_import.h"
#include "admin/intent/roa_intent.h"
#include "input/table.h"
#include "store/hosted.h"

static bool roa_add(struct call *call, json_t **result, struct error *error)
{
    struct payload payload;
    TRY(payload_parse(call_text(call, "asn"), call_text(call, "prefix"), &payload, error));
    OWNED(json_t) detail = payload_json(&payload);
    struct intent intent = roa_intent(call->context, &payload);
    return intent_add(call, &intent, detail, result, error);
}

static bool roa_remove(struct call *call, json_t **result, struct error *error)
{
    struct payload payload;
    TRY(payload_parse(call_text(call, "asn"), call_text(call, "prefix"), &payload, error));
    OWNED(char) what = string_format("ROA for AS%u and %s, with a maximum length of %u",
                                     payload.asn, call_text(call, "prefix"), payload.max_length);
    return intent_remove(call, INTENT_ROA, payload_name(&payload).text, what, result, error);
}

static bool roa_list(struct call *call, json_t **result, struct error *error)
{
    return intent_list(call, INTENT_ROA, result, error);
}

static bool export_ca(struct context *context, const struct ca *ca, json_t *roas,
                      struct error *error)
{
    OWNED(json_t) list = NULL;
    TRY(store_intent_list(context->db, ca->id, INTENT_ROA, &(struct page){0}, &list, error));
    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *entry = json_array_get(list, i);
        json_array_append_new(roas,
                              json_pack("{sO sO sO ss}", "asn", json_object_get(entry, "asn"),
                                        "prefix", json_object_get(entry, "prefix"), "maxLength",
                                        json_object_get(entry, "max_length"), "ca", ca->handle));
    }
    return true;
}

static bool roa_export(struct call *call, json_t **result, struct error *error)
{
    struct context *context = call->context;
    struct holder own = {0};
    struct holder *holders = &own;
    size_t count = 1;
    TRY(call_ca(call, &own.ca, error));
    if (call_flag(call, "hosted"))
        TRY(store_holders(context->db, own.ca.id, NULL, &holders, &count, error));
    OWNED(json_t) roas = NEED(json_array());
    for (size_t i = 0, mark = context->arena.count; i < count; i++) {
        call_progress(call, "holders", i, count);
        TRY(!holders[i].ca.id || export_ca(context, &holders[i].ca, roas, error));
        arena_rewind(&context->arena, mark);
    }
    *result = NEED(json_pack("{sO}", "roas", roas));
    return true;
}

static void print_csv(const json_t *result, struct buffer *out)
{
    const json_t *roas = json_object_get(result, "roas");
    table_write_row((const char *[]){"ASN", "IP Prefix", "Max Length", "CA"}, 4, out);
    for (size_t i = 0; i < json_array_size(roas); i++) {
        const json_t *roa = json_array_get(roas, i);
        OWNED(char) asn = string_format("AS%lld", json_integer_value(json_object_get(roa, "asn")));
        OWNED(char) most =
            string_format("%lld", json_integer_value(json_object_get(roa, "maxLength")));
        table_write_row((const char *[]){asn, json_string_value(json_object_get(roa, "prefix")),
                                         most, json_string_value(json_object_get(roa, "ca"))},
                        4, out);
    }
}

#define PAYLOAD_ARGUMENTS                                          \
    CA_ARGUMENT, ARGUMENT("asn", "ASN", "the origin's AS number"), \
        ARGUMENT("prefix", "PREFIX[-MAXLEN]", "such as 192.0.2.0/24 or 2001:db8::/32-48")

const struct operation roa_operations[] = {
    {
        .name = "roa add",
        .summary = "Authorise an AS to originate a prefix",
        .parameters = {PAYLOAD_ARGUMENTS},
        .result = SHAPE({
            "asn" : "integer",
            "prefix" : "string",
            "max_length" : "integer",
            "changed" : "boolean",
            "covered" : "boolean"
        }),
        .effect = EFFECT_WRITES,
        .role = ROLE_OPERATOR,
        .confined = CONFINED_OWN_CA,
        .route = "POST /cas/{ca}/roas",
        .run = roa_add,
    },
    {
        .name = "roa remove",
        .summary = "Withdraw such an authorisation",
        .parameters = {PAYLOAD_ARGUMENTS},
        .result = SHAPE("Removed"),
        .effect = EFFECT_WRITES,
        .role = ROLE_OPERATOR,
        .confined = CONFINED_OWN_CA,
        .route = "DELETE /cas/{ca}/roas/{asn}/{prefix}",
        .run = roa_remove,
    },
    {
        .name = "roa list",
        .summary = "List a CA's ROA payloads, and whether each is active",
        .parameters = {CA_ARGUMENT, INTENT_PAGE_OPTIONS},
        .result = SHAPE([ {
            "asn" : "integer",
            "prefix" : "string",
            "max_length" : "integer",
            "state" : "string",
            "not_after" : "time?",
            "name" : "string"
        } ]),
        .paging = {.cursor = "name"},
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .confined = CONFINED_OWN_CA,
        .route = "GET /cas/{ca}/roas",
        .run = roa_list,
    },
    {
        .name = "roa import",
        .summary = "Add the ROA payloads in a validator's CSV or JSON",
        .parameters = {CA_ARGUMENT, FILE_ARGUMENT("file", "the payloads"),
                       BEYOND_CA_FLAG("hosted",
                                      "place each with the CA's hosted CA that holds its prefix"),
                       FLAG("create", "make the hosted CAs that this needs"),
                       FLAG("replace", "also remove the payloads that are not in the file"),
                       OPTION("confirm", "CODE", "allow a large removal; from --dry-run"),
                       DRY_RUN_FLAG},
        .result = SHAPE({
            "applied" : "boolean",
            "rows" : "integer",
            "payloads" : "integer",
            "added" : "integer",
            "removed" : "integer",
            "unchanged" : "integer",
            "created" : "integer",
            "code?" : "string",
            "differences?" : [ {
                "asn" : "integer",
                "prefix" : "string",
                "max_length" : "integer",
                "holder" : "string?",
                "change" : "string"
            } ],
            "uncovered" : [ {
                "asn" : "integer",
                "prefix" : "string",
                "max_length" : "integer",
                "holder" : "string?",
                "reason" : "string"
            } ]
        }),
        .effect = EFFECT_STEPS,
        .role = ROLE_OPERATOR,
        .confined = CONFINED_OWN_CA,
        .route = "POST /cas/{ca}/roa-imports",
        .run = roa_import,
    },
    {
        .name = "roa export",
        .summary = "Print ROA payloads as a validator's CSV, or with --json its JSON",
        .parameters = {CA_ARGUMENT,
                       BEYOND_CA_FLAG("hosted", "those of its hosted CAs, and not its own")},
        .result = SHAPE({
            "roas" : [
                {"asn" : "integer", "prefix" : "string", "maxLength" : "integer", "ca" : "string"}
            ]
        }),
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .confined = CONFINED_OWN_CA,
        .route = "GET /cas/{ca}/roa-export",
        .run = roa_export,
        .print = print_csv,
    },
    {0},
};
