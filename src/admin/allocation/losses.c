/* Operations that soften or confirm a holder's loss: transfers, grace periods and the brake. */
#include "admin/call/operation.h"

#include "base/handle.h"
#include "ca/certify/brake.h"
#include "store/allocations.h"
#include "store/graces.h"
#include "store/jobs.h"
#include "store/points.h"

static bool read_allocation(struct context *context, int64_t ca_id, const char *holder,
                            struct resource_set *set, struct error *error)
{
    struct allocation *found;
    size_t count;
    TRY(handle_check(holder, error));
    TRY(store_allocations(context->db, ca_id, &(struct page){.search = holder, .limit = 1}, &found,
                          &count, error));
    return count == 0 || strcmp(found->holder, holder) != 0 ||
           stored_text_parse(&found->resources, set, error);
}

static bool write_allocation(struct context *context, int64_t ca_id, const char *holder,
                             const struct resource_set *set, struct error *error)
{
    struct allocation allocation = {holder, context_family_text(context, set)};
    TRY(allocation_check_size(&allocation, error));
    store_allocation_put(context->db, ca_id, &allocation, context->now);
    return true;
}

static bool transfer(struct call *call, json_t **result, struct error *error)
{
    struct context *context = call->context;
    struct grace grace = {.holder = call_text(call, "from"),
                          .receiver = call_text(call, "to"),
                          .period = DAY,
                          .confirmed = true};
    struct ca ca;
    SCOPED(resource_set) moved = {0};
    SCOPED(resource_set) giver = {0};
    SCOPED(resource_set) receiver = {0};
    TRY(call_duration(call, "grace", &grace.period, error) && call_ca(call, &ca, error));
    TRY(resource_set_parse(call_text(call, "resources"), &moved, error));
    if (resource_set_is_empty(&moved))
        return FAIL(error, ERROR_OPERATOR, "there is nothing to transfer");
    if (strcmp(grace.holder, grace.receiver) == 0)
        return FAIL(error, ERROR_OPERATOR, "%s is both the giver and the receiver", grace.holder);
    store_ca_lock(context->db, ca.id);
    TRY(read_allocation(context, ca.id, grace.holder, &giver, error));
    TRY(read_allocation(context, ca.id, grace.receiver, &receiver, error));
    if (!resource_set_contains(&giver, &moved)) {
        resource_set_subtract(&moved, &giver, &moved);
        return FAIL(error, ERROR_OPERATOR, "%s does not hold %s", grace.holder,
                    context_set_text(context, &moved));
    }

    resource_set_subtract(&giver, &moved, &giver);
    resource_set_union(&receiver, &moved, &receiver);
    TRY(write_allocation(context, ca.id, grace.holder, &giver, error));
    TRY(write_allocation(context, ca.id, grace.receiver, &receiver, error));
    grace.ca_id = ca.id;
    grace.resources = context_set_text(context, &moved);
    store_grace_add(context->db, &grace, context->now);
    *result =
        NEED(json_pack("{ss ss ss sI}", "from", grace.holder, "to", grace.receiver, "resources",
                       grace.resources, "grace_seconds", (json_int_t)grace.period));
    return true;
}

static bool grace_list(struct call *call, json_t **result, struct error *error)
{
    struct ca ca;
    struct page page;
    return call_page(call, &page, error) && call_ca(call, &ca, error) &&
           store_grace_list(call->context->db, ca.id, &page, call->context->now, result, error);
}

static bool grace_end(struct call *call, json_t **result, struct error *error)
{
    struct context *context = call->context;
    const char *holder = call_text(call, "holder");
    struct ca ca;
    int64_t count;
    TRY(call_ca(call, &ca, error));
    TRY(store_graces_end(context->db, ca.id, holder, context->now, &count, error));
    if (count == 0)
        return FAIL(error, ERROR_MISSING, "holder %s is in no grace period", holder);
    store_job_add_for_holder(context->db, ca.id, holder, context->now);
    *result = NEED(json_pack("{sI}", "ended", (json_int_t)count));
    return true;
}

static bool withdrawal_show(struct call *call, json_t **result, struct error *error)
{
    struct context *context = call->context;
    struct ca ca;
    struct withdrawal withdrawal;
    SCOPED(resource_set) lost = {0};
    SCOPED(resource_set) kept = {0};
    TRY(call_ca(call, &ca, error) && brake_examine(context, ca.id, &withdrawal, error));
    OWNED(json_t) losses = NEED(json_array());
    for (size_t i = 0; i < withdrawal.loss_count; i++) {
        TRY(stored_set_parse(withdrawal.losses[i].published, &lost, error));
        TRY(stored_set_parse(withdrawal.losses[i].current, &kept, error));
        resource_set_subtract(&lost, &kept, &lost);
        json_array_append_new(losses, json_pack("{ss ss}", "handle", withdrawal.losses[i].child,
                                                "loses", context_set_text(context, &lost)));
    }
    *result = NEED(json_pack("{sb ss? sO}", "held", withdrawal.held, "code",
                             withdrawal.held ? withdrawal.code.text : NULL, "losses", losses));
    return true;
}

static bool withdrawal_confirm(struct call *call, json_t **result, struct error *error)
{
    struct context *context = call->context;
    struct ca ca;
    struct withdrawal withdrawal;
    db_begin_snapshot(context->db);
    store_points_lock(context->db);
    TRY(call_ca(call, &ca, error) && brake_examine(context, ca.id, &withdrawal, error));
    if (!withdrawal.held)
        return FAIL(error, ERROR_OPERATOR, "the brake holds no withdrawal at CA %s", ca.handle);
    if (!brake_code_matches(&withdrawal.code, call_text(call, "code")))
        return FAIL(error, ERROR_OPERATOR,
                    "that is not the code of the withdrawal as it is now; review it again with "
                    "\"hawser withdrawal show %s\"",
                    ca.handle);
    store_losses_confirm(context->db, ca.id);
    *result = NEED(json_pack("{sI}", "holders", (json_int_t)withdrawal.losers));
    return db_commit(context->db, error);
}

const struct operation loss_operations[] = {
    {
        .name = "allocation transfer",
        .summary = "Move resources between holders, make before break",
        .parameters = {CA_ARGUMENT, ARGUMENT("from", "FROM", "the holder that gives"),
                       ARGUMENT("to", "TO", "the holder that receives"),
                       ARGUMENT("resources", "RESOURCES", "what moves"),
                       OPTION(
                           "grace", "DURATION",
                           "how long both hold it once the receiver is published (default: 1d)")},
        .result = SHAPE({
            "from" : "string",
            "to" : "string",
            "resources" : "string",
            "grace_seconds" : "integer"
        }),
        .effect = EFFECT_WRITES,
        .role = ROLE_OPERATOR,
        .confined = CONFINED_OWN_CA,
        .route = "POST /cas/{ca}/transfers",
        .run = transfer,
    },
    {
        .name = "grace list",
        .summary = "List what holders have lost and still keep in their certificates",
        .parameters = {CA_ARGUMENT, PAGE_OPTIONS},
        .result = SHAPE([
            {"handle" : "string", "until" : "time?", "receiver" : "string?", "resources" : "string"}
        ]),
        .paging = {.cursor = "handle"},
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .confined = CONFINED_OWN_CA,
        .route = "GET /cas/{ca}/graces",
        .run = grace_list,
    },
    {
        .name = "grace end",
        .summary = "End a holder's grace periods now",
        .parameters = {CA_ARGUMENT, ARGUMENT("holder", "HOLDER", "the holder's handle")},
        .result = SHAPE({"ended" : "integer"}),
        .effect = EFFECT_WRITES,
        .role = ROLE_OPERATOR,
        .confined = CONFINED_OWN_CA,
        .route = "DELETE /cas/{ca}/graces/{holder}",
        .run = grace_end,
    },
    {
        .name = "withdrawal show",
        .summary = "Show what the next publication would take away, and whether the brake holds it",
        .parameters = {CA_ARGUMENT},
        .result = SHAPE({
            "held" : "boolean",
            "code" : "string?",
            "losses" : [ {"handle" : "string", "loses" : "string"} ]
        }),
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .confined = CONFINED_OWN_CA,
        .route = "GET /cas/{ca}/withdrawal",
        .run = withdrawal_show,
    },
    {
        .name = "withdrawal confirm",
        .summary = "Release the brake for exactly that withdrawal",
        .parameters = {CA_ARGUMENT, ARGUMENT("code", "CODE", "from \"withdrawal show\"")},
        .result = SHAPE({"holders" : "integer"}),
        .effect = EFFECT_STEPS,
        .role = ROLE_OPERATOR,
        .confined = CONFINED_OWN_CA,
        .route = "POST /cas/{ca}/withdrawal/confirm",
        .run = withdrawal_confirm,
    },
    {0},
};
