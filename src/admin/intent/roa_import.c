#include "admin/intent/roa_import.h"

#include "admin/ca/hosted.h"
#include "admin/intent/intents.h"
#include "admin/intent/roa_intent.h"
#include "base/limits.h"
#include "ca/certify/brake.h"
#include "ca/intent/job.h"
#include "resource/locator.h"
#include "store/hosted.h"

/* Where payloads go. They are chained through `next`; both links count from 1, and end at 0. */
struct target {
    const char *holder; /* NULL for the CA that the call names */
    struct ca ca;       /* zero if it is still to be made */
    size_t first;
    size_t last;
};

/* One pass over the list, in one transaction. */
struct pass {
    const struct call *call;
    const struct payloads *payloads;
    bool apply;
    struct target *targets;
    size_t target_count;
    size_t *next;

    json_t *uncovered;
    json_t *differences; /* NULL unless this is a dry run */
    struct buffer removals;
    int64_t existing;
    int64_t added;
    int64_t removed;
    int64_t unchanged;
};

static void pass_free(struct pass *pass)
{
    json_decref(pass->uncovered);
    json_decref(pass->differences);
    buffer_free(&pass->removals);
    *pass = (struct pass){0};
}

static void assign(struct pass *pass, struct target *target, size_t index)
{
    *(target->last ? &pass->next[target->last - 1] : &target->first) = index + 1;
    target->last = index + 1;
}

static void note_uncovered(struct pass *pass, size_t index, const char *holder, const char *reason)
{
    json_t *entry = payload_json(&pass->payloads->items[index]);
    json_object_set_new(entry, "holder", json_text(holder));
    json_object_set_new(entry, "reason", json_text(reason));
    json_array_append_new(pass->uncovered, entry);
}

static bool place_in_ca(struct pass *pass, const struct ca *ca, struct error *error)
{
    struct context *context = pass->call->context;
    struct issuers issuers;
    TRY(intent_issuers(context, ca, &issuers, error));
    pass->targets = arena_allocate(&context->arena, 1, sizeof *pass->targets);
    pass->targets[pass->target_count++].ca = *ca;
    for (size_t i = 0; i < pass->payloads->count; i++) {
        const struct payload *payload = &pass->payloads->items[i];
        bool covered = false;
        for (size_t k = 0; k < issuers.count; k++)
            covered |= resource_set_contains_range(issuers.items[k].resources, payload->family,
                                                   payload->range);
        if (!covered)
            note_uncovered(pass, i, NULL, "inactive");
        assign(pass, pass->targets, i);
    }
    return true;
}

static bool place_with_holders(struct pass *pass, const struct ca *parent, struct error *error)
{
    struct context *context = pass->call->context;
    SCOPED(locator) locator = {0};
    SCOPED(resource_set) held = {0};
    struct holder *holders;
    TRY(store_holders(context->db, parent->id, NULL, &holders, &pass->target_count, error));
    pass->targets = arena_allocate(&context->arena, pass->target_count, sizeof *pass->targets);
    for (size_t i = 0; i < pass->target_count; i++) {
        TRY(stored_text_parse(&holders[i].allocation.resources, &held, error));
        locator_add(&locator, &held, i);
        pass->targets[i] = (struct target){holders[i].allocation.holder, holders[i].ca, 0, 0};
    }
    locator_finish(&locator);

    bool may_create = call_flag(pass->call, "create") && !pass->apply;
    for (size_t i = 0, at; i < pass->payloads->count; i++) {
        const struct payload *payload = &pass->payloads->items[i];
        if (!locator_find(&locator, payload->family, payload->range, &at))
            note_uncovered(pass, i, NULL, "no holder");
        else if (holders[at].ca.id || (may_create && !holders[at].is_child))
            assign(pass, &pass->targets[at], i);
        else
            note_uncovered(pass, i, holders[at].allocation.holder,
                           holders[at].is_child ? "delegated" : "not hosted");
    }
    return true;
}

static void note_difference(struct pass *pass, const struct target *target,
                            const struct payload *payload, const char *change)
{
    if (!pass->differences)
        return;
    json_t *entry = payload_json(payload);
    json_object_set_new(entry, "holder", json_text(target->holder));
    json_object_set_new(entry, "change", json_text(change));
    json_array_append_new(pass->differences, entry);
}

/*
 * A payload that is anywhere in the list stays where it is, even if its prefix now has another
 * holder or none: a giver's ROAs must outlast a transfer's grace period.
 */
static bool remove_unlisted(struct pass *pass, const struct target *target, const json_t *present,
                            struct error *error)
{
    for (size_t i = 0; i < json_array_size(present); i++) {
        struct payload payload;
        TRY(payload_of_json(json_array_get(present, i), &payload, error));
        if (payloads_contain(pass->payloads, &payload))
            continue;
        struct payload_name name = payload_name(&payload);
        pass->removed++;
        buffer_format(&pass->removals, "%s %s\n", target->ca.handle, name.text);
        note_difference(pass, target, &payload, "remove");
        TRY(!pass->apply || store_intent_remove(pass->call->context->db, target->ca.id, INTENT_ROA,
                                                name.text, NULL, error));
    }
    return true;
}

static bool add_listed(struct pass *pass, const struct target *target, const json_t *present,
                       struct error *error)
{
    struct context *context = pass->call->context;
    OWNED(json_t) names = NEED(json_object());
    for (size_t i = 0; i < json_array_size(present); i++)
        json_object_set_new(names,
                            json_string_value(json_object_get(json_array_get(present, i), "name")),
                            json_true());
    for (size_t at = target->first, mark = context->arena.count; at; at = pass->next[at - 1]) {
        const struct payload *payload = &pass->payloads->items[at - 1];
        call_progress(pass->call, "payloads", (size_t)(pass->added + pass->unchanged),
                      pass->payloads->count);
        if (json_object_get(names, payload_name(payload).text)) {
            pass->unchanged++;
            continue;
        }
        pass->added++;
        note_difference(pass, target, payload, "add");
        if (!pass->apply)
            continue;
        OWNED(json_t) detail = payload_json(payload);
        struct intent intent = roa_intent(context, payload);
        TRY(store_intent_put(context->db, target->ca.id, &intent, detail, NULL, error));
        arena_rewind(&context->arena, mark);
    }
    return true;
}

static bool bring_in_line(struct pass *pass, const struct target *target, struct error *error)
{
    struct context *context = pass->call->context;
    OWNED(json_t) present = NULL;
    int64_t changes = pass->added + pass->removed;
    if (pass->apply)
        store_ca_lock(context->db, target->ca.id);
    TRY(store_intent_list(context->db, target->ca.id, INTENT_ROA, &(struct page){0}, &present,
                          error));
    pass->existing += (int64_t)json_array_size(present);
    TRY(!call_flag(pass->call, "replace") || remove_unlisted(pass, target, present, error));
    TRY(add_listed(pass, target, present, error));
    if (pass->apply && changes != pass->added + pass->removed)
        intent_job_wake(context, target->ca.id);
    return true;
}

static struct brake_code code_of(const struct pass *pass)
{
    struct sha256 hash = sha256_of(buffer_bytes(&pass->removals));
    return brake_code(&hash);
}

static bool is_held(const struct pass *pass)
{
    return brake_holds(pass->call->context->config, pass->removed, pass->existing);
}

/* Leaves its transaction open. */
static bool run_pass(struct pass *pass, const struct ca *ca, struct error *error)
{
    const struct call *call = pass->call;
    struct context *context = call->context;
    bool dry_run = call_is_dry_run(call);
    pass->uncovered = NEED(json_array());
    pass->differences = dry_run ? NEED(json_array()) : NULL;
    pass->next = arena_allocate(&context->arena, pass->payloads->count, sizeof *pass->next);
    (pass->apply ? db_begin : db_begin_snapshot)(context->db);
    TRY(call_flag(call, "hosted") ? place_with_holders(pass, ca, error)
                                  : place_in_ca(pass, ca, error));
    for (size_t i = 0, mark = context->arena.count; i < pass->target_count; i++) {
        const struct target *target = &pass->targets[i];
        if (target->first || (target->ca.id && call_flag(call, "replace")))
            TRY(bring_in_line(pass, target, error));
        arena_rewind(&context->arena, mark);
    }
    struct brake_code code = code_of(pass);
    const char *typed = call_text(call, "confirm");
    if (dry_run || !is_held(pass) || brake_code_matches(&code, typed))
        return true;
    return FAIL(error, ERROR_OPERATOR,
                "%s would remove %lld of %lld payloads%s; review that with --dry-run, and give the "
                "code that it prints to --confirm",
                call_text(call, "file"), (long long)pass->removed, (long long)pass->existing,
                typed ? ", and that is not the code of this removal" : "");
}

static const char **holders_to_host(const struct pass *pass, size_t *count)
{
    const char **holders =
        arena_allocate(&pass->call->context->arena, pass->target_count, sizeof *holders);
    *count = 0;
    for (size_t i = 0; i < pass->target_count; i++) {
        if (pass->targets[i].first && !pass->targets[i].ca.id)
            holders[(*count)++] = pass->targets[i].holder;
    }
    return holders;
}

static json_t *report(const struct pass *pass, size_t created)
{
    struct brake_code code = code_of(pass);
    return NEED(json_pack(
        "{sO* sO sb sI sI sI sI sI sI ss*}", "differences", pass->differences, "uncovered",
        pass->uncovered, "applied", pass->apply, "rows", (json_int_t)pass->payloads->rows,
        "payloads", (json_int_t)pass->payloads->count, "added", (json_int_t)pass->added, "removed",
        (json_int_t)pass->removed, "unchanged", (json_int_t)pass->unchanged, "created",
        (json_int_t)created, "code", !pass->apply && is_held(pass) ? code.text : NULL));
}

bool roa_import(struct call *call, json_t **result, struct error *error)
{
    struct context *context = call->context;
    struct ca ca;
    if (call_flag(call, "create") && !call_flag(call, "hosted"))
        return FAIL(error, ERROR_USAGE, "--create goes with --hosted");
    if (call_flag(call, "confirm") && !call_flag(call, "replace"))
        return FAIL(error, ERROR_USAGE, "--confirm goes with --replace");
    TRY(call_ca(call, &ca, error));
    SCOPED(payloads) payloads = {0};
    OWNED(text_reader) reader = text_reader_new(call_stream(call, "file"), LIMIT_IMPORT_FILE);
    TRY(payloads_read(reader, call_text(call, "file"), &payloads, error));

    size_t created = 0;
    if (call_is_dry_run(call) || call_flag(call, "create")) {
        SCOPED(pass) trial = {.call = call, .payloads = &payloads};
        size_t count;
        TRY(run_pass(&trial, &ca, error));
        const char **holders = holders_to_host(&trial, &count);
        if (call_is_dry_run(call)) {
            *result = report(&trial, count);
            return true;
        }
        TRY(hosted_add_each(call, &ca, holders, count, &created, error));
    }

    SCOPED(pass) pass = {.call = call, .payloads = &payloads, .apply = true};
    context_resume(context, context->arena.count);
    TRY(run_pass(&pass, &ca, error) && db_commit(context->db, error));
    *result = report(&pass, created);
    return true;
}
