#include "admin/allocation/imports.h"

#include "admin/allocation/import.h"
#include "base/limits.h"
#include "input/allocation_table.h"
#include "input/delegation_file.h"
#include "store/imports.h"
#include "store/keys.h"

#define DIFFERENCES_LISTED 10000
#define LOSSES_LISTED 20

static void watch_reading(size_t done, size_t total, void *call)
{
    call_progress(call, "reading bytes", done, total);
}

static bool read_file(struct call *call, holdings *all, json_t *ignored, struct error *error)
{
    const char *name = call_text(call, "file");
    OWNED(text_reader) reader = text_reader_new(call_stream(call, "file"), LIMIT_IMPORT_FILE);
    text_reader_watch(reader, watch_reading, call);
    struct bytes start;
    if (!text_reader_peek(reader, 64 * KIB, &start, error))
        return FAIL_IN(error, "%s:%zu", name, text_reader_line_number(reader) + 1);
    TRY(delegation_detect((const char *)start.data)
            ? delegation_read(reader, name, all, error)
            : allocation_table_read(reader, name, all, ignored, error));
    holdings_finish(all);
    return holdings_row_count(all) > 0 || call_flag(call, "merge") ||
           FAIL(error, ERROR_OPERATOR,
                "%s: no row is allocated or assigned, so it would clear every allocation", name);
}

static bool read_ca_resources(struct context *context, int64_t ca_id, struct resource_set *held,
                              struct error *error)
{
    struct resource_class *classes;
    size_t count;
    SCOPED(resource_set) set = {0};
    TRY(store_classes(context->db, ca_id, &classes, &count, error));
    for (size_t i = 0; i < count; i++) {
        TRY(stored_set_parse(classes[i].has_key ? classes[i].key.resources : "", &set, error));
        resource_set_union(held, &set, held);
    }
    return true;
}

/* The row, with the part of its range that is not in `except`. */
static json_t *describe_row(struct holding row, const struct resource_set *except)
{
    SCOPED(resource_set) set = {0};
    SCOPED(buffer) text = {0};
    resource_set_append(&set, row.family, row.range);
    resource_set_subtract(&set, except, &set);
    resource_set_format(&set, &text);
    return NEED(json_pack("{ss ss sI}", "resources", buffer_text(&text), "handle", row.holder,
                          "line", (json_int_t)row.line));
}

static json_t *describe_conflicts(const struct conflicts *conflicts,
                                  const struct resource_set *held)
{
    json_t *overlaps = NEED(json_array());
    json_t *outside = NEED(json_array());
    for (size_t i = 0; i < conflicts->overlap_count && i < CONFLICTS_KEPT; i++) {
        const struct overlap *overlap = &conflicts->overlaps[i];
        json_t *entry = describe_row(overlap->row, &(struct resource_set){0});
        json_object_set_new(entry, "other_handle", json_string(overlap->other));
        json_object_set_new(entry, "other_line",
                            overlap->other_line ? json_integer((json_int_t)overlap->other_line)
                                                : json_null());
        json_array_append_new(overlaps, entry);
    }
    for (size_t i = 0; i < conflicts->outside_count && i < CONFLICTS_KEPT; i++)
        json_array_append_new(outside, describe_row(conflicts->outside[i], held));
    return NEED(json_pack("{sI so sI so}", "overlap_count", (json_int_t)conflicts->overlap_count,
                          "overlaps", overlaps, "not_held_count",
                          (json_int_t)conflicts->outside_count, "not_held", outside));
}

static json_t *describe_survey(const struct survey *survey)
{
    return NEED(json_pack("{sI sI sI sI sI}", "holders_before", survey->holders_before, "added",
                          survey->added, "changed", survey->changed, "removed", survey->removed,
                          "losing", survey->losing));
}

/* Makes the survey, and a summary of it and of what is odd in the file. */
static bool examine(const struct import *import, struct survey *survey, json_t **summary,
                    struct error *error)
{
    SCOPED(resource_set) held = {0};
    SCOPED(conflicts) conflicts = {0};
    TRY(read_ca_resources(import->call->context, import->ca_id, &held, error));
    call_progress(import->call, "checking resources", holdings_row_count(import->all), 0);
    conflicts_find(&conflicts, import->all, &held);
    survey->conflicts = &conflicts;
    bool surveyed = import_survey(import, survey, error);
    survey->conflicts = NULL;
    TRY(surveyed);
    *summary = NEED(json_pack("{sI sI}", "resources", (json_int_t)holdings_row_count(import->all),
                              "holders", (json_int_t)holdings_holder_count(import->all)));
    json_object_update_new(*summary, describe_survey(survey));
    json_object_update_new(*summary, describe_conflicts(&conflicts, &held));
    return true;
}

static bool hold(const struct import *import, const struct survey *survey, const json_t *summary,
                 struct error *error)
{
    const struct call *call = import->call;
    OWNED(char) text = NEED(json_dumps(summary, JSON_COMPACT));
    OWNED(json_t) file = json_text(call_text(call, "file"));
    struct held_import held = {.ca_id = import->ca_id,
                               .code = survey->code.text,
                               .file = json_string_value(file),
                               .actor = call->actor,
                               .merge = import->merge,
                               .grace = import->grace,
                               .summary = text};
    return store_import_add(call->context->db, &held, call->context->now, error) &&
           import_save(import, held.id, error);
}

static bool apply(const struct import *import, const struct survey *survey, bool confirmed,
                  struct error *error)
{
    store_import_remove(import->call->context->db, import->ca_id, survey->code.text);
    return survey->added + survey->changed + survey->removed == 0 ||
           import_apply(import, confirmed, error);
}

static bool choose_listing(const struct call *call, struct difference_list *listing,
                           struct error *error)
{
    bool dry_run = call_is_dry_run(call);
    if (!dry_run && (call_flag(call, "after") || call_flag(call, "limit")))
        return FAIL(error, ERROR_USAGE, "--after and --limit go with --dry-run");
    TRY(call_page(call, &listing->page, error));
    listing->losses_only = !dry_run;
    if (!listing->page.limit)
        listing->page.limit = dry_run ? DIFFERENCES_LISTED : LOSSES_LISTED;
    return true;
}

/* What to do next comes last, where a terminal leaves it in sight. */
static json_t *describe_outcome(const struct call *call, const struct survey *survey, bool held,
                                json_t *summary)
{
    bool dry_run = call_is_dry_run(call);
    json_t *result =
        NEED(json_pack("{sb sb}", "ok", dry_run || !held, "applied", !dry_run && !held));
    json_object_update(result, summary);
    json_object_set(result, dry_run ? "differences" : "losses", survey->listing.entries);
    json_object_set_new(result, "omitted", json_integer(survey->listing.omitted));
    json_object_set_new(result, "held", json_boolean(held));
    json_object_set_new(result, "code", held ? json_string(survey->code.text) : json_null());
    if (held && !dry_run) {
        const char *ca = call_text(call, "ca");
        json_object_set_new(
            result, "message",
            json_sprintf("nothing was applied: the brake holds an import that takes resources from "
                         "%lld of %lld holders; review it with \"hawser import show %s %s\", and "
                         "apply it with \"hawser import confirm %s %s\"",
                         survey->losing, survey->holders_before, ca, survey->code.text, ca,
                         survey->code.text));
    }
    return result;
}

/* Whoever repeats the command with only the code added must not lose the grace period. */
static bool inherit_grace(const struct ca *ca, const char *code, struct import *import,
                          struct error *error)
{
    struct held_import held;
    if (!store_import_find(import->call->context->db, ca, code, &held, error))
        return error->class == ERROR_MISSING;
    import->grace = held.grace;
    return true;
}

bool import_file(struct call *call, json_t **result, struct error *error)
{
    struct ca ca;
    OWNED(holdings) all = holdings_new();
    OWNED(json_t) ignored = NEED(json_array());
    OWNED(json_t) entries = NEED(json_array());
    OWNED(json_t) summary = NULL;
    struct import import = {.call = call, .all = all, .merge = call_flag(call, "merge")};
    struct survey survey = {.listing.entries = entries};
    TRY(call_duration(call, "grace", &import.grace, error));
    TRY(choose_listing(call, &survey.listing, error));
    TRY(call_ca(call, &ca, error) && read_file(call, all, ignored, error));
    import.ca_id = ca.id;
    if (!call_is_dry_run(call))
        store_ca_lock(call->context->db, ca.id);
    TRY(examine(&import, &survey, &summary, error));
    json_object_set(summary, "ignored_columns", ignored);

    const char *code = call_text(call, "confirm");
    if (code && !brake_code_matches(&survey.code, code))
        return FAIL(error, ERROR_OPERATOR,
                    "that is not the code of the difference as it is now: the file or the "
                    "allocations have changed; review it again with --dry-run");
    if (code && !call_flag(call, "grace"))
        TRY(inherit_grace(&ca, code, &import, error));
    bool held = survey.held && !code;
    if (!call_is_dry_run(call))
        TRY(held ? hold(&import, &survey, summary, error) : apply(&import, &survey, code, error));
    *result = describe_outcome(call, &survey, held, summary);
    return true;
}

bool import_list(struct call *call, json_t **result, struct error *error)
{
    struct ca ca;
    return call_ca(call, &ca, error) && store_import_list(call->context->db, ca.id, result, error);
}

static bool find_held(const struct call *call, struct held_import *held, struct error *error)
{
    struct ca ca;
    TRY(call_ca(call, &ca, error));
    if (call->operation->effect == EFFECT_WRITES)
        store_ca_lock(call->context->db, ca.id);
    return store_import_find(call->context->db, &ca, call_text(call, "code"), held, error);
}

bool import_show(struct call *call, json_t **result, struct error *error)
{
    struct held_import held;
    struct page page;
    return call_page(call, &page, error) && find_held(call, &held, error) &&
           store_import_report(call->context->db, held.id, &page, result, error);
}

bool import_confirm(struct call *call, json_t **result, struct error *error)
{
    struct held_import held;
    struct survey survey = {0};
    OWNED(holdings) all = holdings_new();
    TRY(find_held(call, &held, error) && call_duration(call, "grace", &held.grace, error));
    struct import import = {call, held.ca_id, all, held.merge, held.grace};
    TRY(import_load(call, held.id, all, error) && import_survey(&import, &survey, error));
    if (!brake_code_matches(&survey.code, held.code))
        return FAIL(error, ERROR_OPERATOR,
                    "the allocations have changed since import %s was held, so its difference is "
                    "no longer the same; discard it, and import the file again",
                    held.code);
    TRY(apply(&import, &survey, true, error));
    *result = describe_survey(&survey);
    json_object_set_new(*result, "applied", json_true());
    return true;
}

bool import_discard(struct call *call, json_t **result, struct error *error)
{
    struct held_import held;
    TRY(find_held(call, &held, error));
    store_import_remove(call->context->db, held.ca_id, held.code);
    *result = NEED(json_pack("{ss}", "discarded", held.code));
    return true;
}
