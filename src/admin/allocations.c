/* Operations on allocations. */
#include "admin/groups.h"

#include "admin/delegation.h"
#include "admin/difference.h"
#include "base/handle.h"
#include "base/limits.h"

static bool allocation_set(struct call *call, json_t **result, struct error *error)
{
    struct context *context = call->context;
    struct ca ca;
    SCOPED(resource_set) set = {0};
    struct allocation allocation = {.holder = call_text(call, "holder")};
    TRY(call_ca(call, &ca, error) && handle_check(allocation.holder, error));
    TRY(resource_set_parse(call_text(call, "resources"), &set, error));
    allocation.resources = context_family_text(context, &set);
    TRY(allocation_check_size(&allocation, error));
    store_ca_lock(context->db, ca.id);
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

struct import {
    int64_t ca_id;
    json_t *differences; /* NULL unless this is a dry run */
    json_int_t added;
    json_int_t changed;
    json_int_t removed;
};

static bool import_holder(struct context *context, const struct difference *difference,
                          void *argument, struct error *error)
{
    struct import *import = argument;
    SCOPED(resource_set) before = {0};
    SCOPED(resource_set) after = {0};
    TRY(allocation_check_size(difference->after, error));
    TRY(stored_text_parse(&difference->before->resources, &before, error));
    TRY(stored_text_parse(&difference->after->resources, &after, error));
    if (resource_set_is_empty(&before))
        import->added++;
    else if (resource_set_is_empty(&after))
        import->removed++;
    else
        import->changed++;
    if (!import->differences) {
        store_allocation_put(context->db, import->ca_id, difference->after, context->now);
        return true;
    }

    SCOPED(resource_set) gains = {0};
    resource_set_subtract(&after, &before, &gains);
    resource_set_subtract(&before, &after, &before);
    json_array_append_new(import->differences,
                          json_pack("{ss ss ss}", "handle", difference->after->holder, "gains",
                                    context_set_text(context, &gains), "loses",
                                    context_set_text(context, &before)));
    return true;
}

static bool allocation_import(struct call *call, json_t **result, struct error *error)
{
    struct ca ca;
    TRY(call_ca(call, &ca, error));
    OWNED(text_reader) reader = text_reader_new(call_stream(call, "file"), LIMIT_IMPORT_FILE);
    OWNED(holdings) all = holdings_new();
    TRY(delegation_read(reader, call_text(call, "file"), all, error));
    holdings_finish(all);
    if (holdings_holder_count(all) == 0)
        return FAIL(error, ERROR_OPERATOR,
                    "%s: no row is allocated or assigned, so it would clear every allocation",
                    call_text(call, "file"));

    OWNED(json_t) differences = call_flag(call, "dry-run") ? NEED(json_array()) : NULL;
    struct import import = {.ca_id = ca.id, .differences = differences};
    store_ca_lock(call->context->db, ca.id);
    TRY(difference_each(call->context, ca.id, all, import_holder, &import, error));
    *result =
        NEED(json_pack("{sb sI sI sI sI sI sO*}", "applied", !differences, "rows",
                       (json_int_t)holdings_row_count(all), "holders",
                       (json_int_t)holdings_holder_count(all), "added", import.added, "changed",
                       import.changed, "removed", import.removed, "differences", differences));
    return true;
}

const struct operation allocation_operations[] = {
    {
        .name = "allocation set",
        .summary = "Replace one holder's allocation",
        .parameters = {CA_ARGUMENT, ARGUMENT("holder", "HOLDER", "the holder's handle"),
                       ARGUMENT("resources", "RESOURCES",
                                "such as \"AS64496, 192.0.2.0/24, 2001:db8::/32\"; \"\" clears")},
        .effect = EFFECT_WRITES,
        .role = ROLE_OPERATOR,
        .route = "PUT /cas/{ca}/allocations/{holder}",
        .run = allocation_set,
    },
    {
        .name = "allocation list",
        .summary = "List a CA's allocations",
        .parameters = {CA_ARGUMENT, PAGE_OPTIONS},
        .route = "GET /cas/{ca}/allocations",
        .run = allocation_list,
    },
    {
        .name = "allocation import",
        .summary = "Replace a CA's allocations with those of an extended delegation file",
        .parameters = {CA_ARGUMENT, FILE_ARGUMENT("file", "the delegation file"), DRY_RUN_FLAG},
        .effect = EFFECT_WRITES,
        .role = ROLE_OPERATOR,
        .route = "POST /cas/{ca}/imports",
        .run = allocation_import,
    },
    {0},
};
