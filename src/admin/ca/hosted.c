/* Operations on hosted CAs: local CAs whose resources follow a holder's allocation. */
#include "admin/ca/hosted.h"

#include "admin/call/operation.h"
#include "base/handle.h"
#include "base/limits.h"
#include "ca/certify/align.h"
#include "store/hosted.h"

#define ANOTHER_NAME "give the CA another with --name"

/* Locks the parent, so that an allocation that is being changed sees the new child or is seen. */
static bool lock_holder(struct context *context, const struct ca *parent, const char *handle,
                        const struct holder **holder, struct error *error)
{
    struct holder *found;
    size_t count;
    store_ca_lock(context->db, parent->id);
    TRY(store_holders(context->db, parent->id, handle, &found, &count, error));
    *holder = count ? found : NULL;
    return true;
}

/* The holder's handle as a CA may have it, with "-2" or the like if that is taken. */
static bool add_named_after(struct context *context, const char *holder, struct ca *ca,
                            struct error *error)
{
    bool added = false;
    for (int attempt = 1; !added; attempt++) {
        OWNED(char) suffix = attempt > 1 ? string_format("-%d", attempt) : string_copy("");
        OWNED(char) name =
            string_format("%.*s%s", LIMIT_CA_HANDLE - (int)strlen(suffix), holder, suffix);
        for (char *slash = name; (slash = strchr(slash, '/'));)
            *slash = '_';
        TRY(store_ca_add(context->db, name, context->now, ca, &added, error));
    }
    return true;
}

static bool add_in_transaction(struct context *context, const struct ca *parent, const char *handle,
                               size_t *created, struct error *error)
{
    const struct holder *holder;
    struct ca ca;
    db_begin(context->db);
    TRY(lock_holder(context, parent, handle, &holder, error));
    bool needed = holder && !holder->is_child;
    if (needed)
        TRY(add_named_after(context, handle, &ca, error) &&
            align_adopt(context, parent, &ca, handle, error));
    TRY(db_commit(context->db, error));
    *created += needed;
    return true;
}

bool hosted_add_each(const struct call *call, const struct ca *parent, const char *const *holders,
                     size_t count, size_t *created, struct error *error)
{
    for (size_t i = 0, mark = call->context->arena.count; i < count; i++) {
        call_progress(call, "hosted CAs", i, count);
        context_resume(call->context, mark);
        if (!add_in_transaction(call->context, parent, holders[i], created, error))
            return FAIL_IN(error,
                           "%zu of %zu hosted CAs are made, and the same command goes on "
                           "from there: holder %s",
                           i, count, holders[i]);
    }
    return true;
}

static bool hosted_add(struct call *call, json_t **result, struct error *error)
{
    struct context *context = call->context;
    const char *handle = call_text(call, "holder");
    const char *name = call_text(call, "name");
    const struct holder *holder;
    struct ca parent;
    TRY(call_ca(call, &parent, error) && handle_check(handle, error));
    TRY(lock_holder(context, &parent, handle, &holder, error));
    if (!holder)
        return FAIL(error, ERROR_MISSING, "CA %s has no allocation for holder %s", parent.handle,
                    handle);
    if (holder->is_child && !holder->ca.id)
        return FAIL(error, ERROR_OPERATOR, "holder %s runs its own CA, as a child of %s", handle,
                    parent.handle);
    if (holder->is_child && name && strcmp(name, holder->ca.handle) != 0)
        return FAIL(error, ERROR_OPERATOR, "holder %s already has the CA %s", handle,
                    holder->ca.handle);

    struct ca ca = holder->ca;
    if (!holder->is_child) {
        name = name ? name : handle;
        bool added;
        if (!handle_check_ca(name, error))
            return FAIL(error, ERROR_OPERATOR, "%s; " ANOTHER_NAME, error->text);
        TRY(store_ca_add(context->db, name, context->now, &ca, &added, error));
        if (!added)
            return FAIL(error, ERROR_OPERATOR, "CA %s already exists; " ANOTHER_NAME, name);
        TRY(align_adopt(context, &parent, &ca, handle, error));
    }
    *result = NEED(
        json_pack("{ss ss sb}", "holder", handle, "ca", ca.handle, "created", !holder->is_child));
    return true;
}

static bool hosted_add_all(struct call *call, json_t **result, struct error *error)
{
    struct context *context = call->context;
    struct ca parent;
    struct holder *holders;
    size_t count;
    TRY(call_ca(call, &parent, error));
    TRY(store_holders(context->db, parent.id, NULL, &holders, &count, error));
    const char **missing = arena_allocate(&context->arena, count, sizeof *missing);
    size_t missing_count = 0;
    size_t delegated = 0;
    for (size_t i = 0; i < count; i++) {
        if (!holders[i].is_child)
            missing[missing_count++] = holders[i].allocation.holder;
        else if (!holders[i].ca.id)
            delegated++;
    }
    bool apply = !call_is_dry_run(call);
    size_t created = apply ? 0 : missing_count;
    TRY(!apply || hosted_add_each(call, &parent, missing, missing_count, &created, error));
    *result = NEED(json_pack("{sb sI sI sI}", "applied", apply, "created", (json_int_t)created,
                             "existing", (json_int_t)(count - created - delegated), "delegated",
                             (json_int_t)delegated));
    return true;
}

static bool hosted_list(struct call *call, json_t **result, struct error *error)
{
    struct ca parent;
    struct page page;
    return call_page(call, &page, error) && call_ca(call, &parent, error) &&
           store_hosted_list(call->context->db, parent.id, &page, result, error);
}

#define PARENT_ARGUMENT CA_ARGUMENT_AS("PARENT", "the CA that has the allocations")

const struct operation hosted_operations[] = {
    {
        .name = "hosted add",
        .summary = "Make a hosted CA for a holder",
        .parameters = {PARENT_ARGUMENT, ARGUMENT("holder", "HOLDER", "the holder's handle"),
                       OPTION("name", "CA", "the new CA's handle (default: the holder's)")},
        .result = SHAPE({"holder" : "string", "ca" : "string", "created" : "boolean"}),
        .effect = EFFECT_WRITES,
        .role = ROLE_OPERATOR,
        .route = "PUT /cas/{ca}/hosted/{holder}",
        .run = hosted_add,
    },
    {
        .name = "hosted add-all",
        .summary = "Make a hosted CA for every holder that has no CA",
        .parameters = {PARENT_ARGUMENT, DRY_RUN_FLAG},
        .result = SHAPE({
            "applied" : "boolean",
            "created" : "integer",
            "existing" : "integer",
            "delegated" : "integer"
        }),
        .effect = EFFECT_STEPS,
        .role = ROLE_OPERATOR,
        .route = "POST /cas/{ca}/hosted",
        .run = hosted_add_all,
    },
    {
        .name = "hosted list",
        .summary = "List the holders that have a CA here, with counts of their intents",
        .parameters = {PARENT_ARGUMENT, PAGE_OPTIONS},
        .result = SHAPE([ {
            "holder" : "string",
            "ca" : "string",
            "active" : "integer",
            "inactive" : "integer",
            "created_at" : "time"
        } ]),
        .paging = {.cursor = "holder"},
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .confined = CONFINED_OWN_CA,
        .route = "GET /cas/{ca}/hosted",
        .run = hosted_list,
    },
    {0},
};
