/* Operations on allocations. */
#include "admin/call/operation.h"

#include "admin/allocation/difference.h"
#include "admin/allocation/import.h"
#include "admin/allocation/imports.h"
#include "base/handle.h"
#include "input/table.h"

static bool allocation_set(struct call *call, json_t **result, struct error *error)
{
    struct context *context = call->context;
    struct ca ca;
    SCOPED(resource_set) set = {0};
    struct allocation allocation = {.holder = call_text(call, "holder")};
    time_t grace = 0;
    TRY(call_duration(call, "grace", &grace, error));
    TRY(call_ca(call, &ca, error) && handle_check(allocation.holder, error));
    TRY(resource_set_parse(call_text(call, "resources"), &set, error));
    allocation.resources = context_family_text(context, &set);
    TRY(allocation_check_size(&allocation, error));
    store_ca_lock(context->db, ca.id);
    if (grace) {
        struct allocation before;
        struct shift shift;
        TRY(store_allocation_get(context->db, ca.id, allocation.holder, &before, error));
        TRY(difference_shift(context, &(struct difference){.before = &before, .after = &allocation},
                             &shift, error));
        import_record_loss(context, ca.id, allocation.holder, shift.loses, grace, false);
    }
    store_allocation_put(context->db, ca.id, &allocation, context->now);
    const char *const *held = allocation.resources.family;
    *result = NEED(json_pack("{ss ss ss ss}", "handle", allocation.holder, "as", held[FAMILY_AS],
                             "ipv4", held[FAMILY_IPV4], "ipv6", held[FAMILY_IPV6]));
    return true;
}

static bool allocation_list(struct call *call, json_t **result, struct error *error)
{
    struct ca ca;
    struct page page;
    return call_page(call, &page, error) && call_ca(call, &ca, error) &&
           store_allocation_list(call->context->db, ca.id, &page, result, error);
}

static bool export_holder(struct context *context, const struct difference *difference, void *csv,
                          struct error *error)
{
    struct resource_set *set = context_set(context);
    SCOPED(buffer) item = {0};
    TRY(stored_text_parse(&difference->before->resources, set, error));
    for (enum family family = 0; family < FAMILY_COUNT; family++) {
        for (size_t i = 0; i < set->family[family].count; i++) {
            buffer_truncate(&item, 0);
            resource_item_format(family, set->family[family].items[i], &item);
            table_write_row((const char *[]){difference->before->holder, buffer_text(&item)}, 2,
                            csv);
        }
    }
    return true;
}

static bool allocation_export(struct call *call, json_t **result, struct error *error)
{
    struct ca ca;
    SCOPED(buffer) csv = {0};
    OWNED(holdings) none = holdings_new();
    holdings_finish(none);
    table_write_row((const char *[]){"holder", "resource"}, 2, &csv);
    TRY(call_ca(call, &ca, error));
    TRY(difference_each(call->context, ca.id, none, true, export_holder, &csv, error));
    *result = NEED(json_pack("{ss}", "csv", buffer_text(&csv)));
    return true;
}

#define GRACE_OPTION OPTION("grace", "DURATION", "how long certificates keep what is taken away")
#define CODE_ARGUMENT ARGUMENT("code", "CODE", "the held import's code")

const struct operation allocation_operations[] = {
    {
        .name = "allocation set",
        .summary = "Replace one holder's allocation",
        .parameters = {CA_ARGUMENT, ARGUMENT("holder", "HOLDER", "the holder's handle"),
                       ARGUMENT("resources", "RESOURCES",
                                "such as \"AS64496, 192.0.2.0/24, 2001:db8::/32\"; \"\" clears"),
                       GRACE_OPTION},
        .result = SHAPE("Allocation"),
        .effect = EFFECT_WRITES,
        .role = ROLE_OPERATOR,
        .confined = CONFINED_OWN_CA,
        .route = "PUT /cas/{ca}/allocations/{holder}",
        .run = allocation_set,
    },
    {
        .name = "allocation list",
        .summary = "List a CA's allocations",
        .parameters = {CA_ARGUMENT, PAGE_OPTIONS},
        .result = SHAPE(["Allocation"]),
        .paging = {.cursor = "handle"},
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .confined = CONFINED_OWN_CA,
        .route = "GET /cas/{ca}/allocations",
        .run = allocation_list,
    },
    {
        .name = "allocation export",
        .summary = "Print a CA's allocations as CSV, a row for each resource",
        .parameters = {CA_ARGUMENT},
        .result = SHAPE({"csv" : "string"}),
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .confined = CONFINED_OWN_CA,
        .route = "GET /cas/{ca}/export",
        .run = allocation_export,
        .text_field = "csv",
    },
    {
        .name = "allocation import",
        .summary = "Replace a CA's allocations with those of a file",
        .parameters = {CA_ARGUMENT,
                       FILE_ARGUMENT("file", "an extended delegation file, CSV or JSON"),
                       FLAG("merge", "touch only the holders that the file names"), DRY_RUN_FLAG,
                       GRACE_OPTION,
                       OPTION("confirm", "CODE", "release the brake for exactly this difference"),
                       OPTION("after", "HANDLE", "with --dry-run, list only holders after HANDLE"),
                       NUMBER_OPTION("limit",
                                     "with --dry-run, list at most N holders (default: 10000)")},
        .result = SHAPE("Import"),
        .effect = EFFECT_WRITES,
        .role = ROLE_OPERATOR,
        .confined = CONFINED_OWN_CA,
        .route = "POST /cas/{ca}/imports",
        .run = import_file,
        .verdict_field = "ok",
    },
    {
        .name = "import list",
        .summary = "List the imports that the brake holds",
        .parameters = {CA_ARGUMENT},
        .result = SHAPE([ {
            "code" : "string",
            "created_at" : "time",
            "actor" : "string",
            "file" : "string",
            "merge" : "boolean",
            "grace_seconds" : "integer",
            "losing" : "integer"
        } ]),
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .confined = CONFINED_OWN_CA,
        .route = "GET /cas/{ca}/imports",
        .run = import_list,
    },
    {
        .name = "import show",
        .summary = "Show what each holder would gain and lose by a held import",
        .parameters = {CA_ARGUMENT, CODE_ARGUMENT, PAGE_OPTIONS},
        .result = SHAPE({
            "code" : "string",
            "created_at" : "time",
            "actor" : "string",
            "file" : "string",
            "merge" : "boolean",
            "grace_seconds" : "integer",
            "resources" : "integer",
            "holders" : "integer",
            "holders_before" : "integer",
            "added" : "integer",
            "changed" : "integer",
            "removed" : "integer",
            "losing" : "integer",
            "overlap_count" : "integer",
            "overlaps" : ["Overlap"],
            "not_held_count" : "integer",
            "not_held" : ["NotHeld"],
            "ignored_columns" : ["string"],
            "differences" : ["Difference"]
        }),
        .paging = {.list = "differences", .cursor = "handle"},
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .confined = CONFINED_OWN_CA,
        .route = "GET /cas/{ca}/imports/{code}",
        .run = import_show,
    },
    {
        .name = "import confirm",
        .summary = "Apply a held import, if its difference is still the same",
        .parameters = {CA_ARGUMENT, CODE_ARGUMENT, GRACE_OPTION},
        .result = SHAPE({
            "holders_before" : "integer",
            "added" : "integer",
            "changed" : "integer",
            "removed" : "integer",
            "losing" : "integer",
            "applied" : "boolean"
        }),
        .effect = EFFECT_WRITES,
        .role = ROLE_OPERATOR,
        .confined = CONFINED_OWN_CA,
        .route = "POST /cas/{ca}/imports/{code}/confirm",
        .run = import_confirm,
    },
    {
        .name = "import discard",
        .summary = "Forget a held import",
        .parameters = {CA_ARGUMENT, CODE_ARGUMENT},
        .result = SHAPE({"discarded" : "string"}),
        .effect = EFFECT_WRITES,
        .role = ROLE_OPERATOR,
        .confined = CONFINED_OWN_CA,
        .route = "DELETE /cas/{ca}/imports/{code}",
        .run = import_discard,
    },
    {0},
};
