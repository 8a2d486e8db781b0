#include "admin/call/operation.h"

#include <strings.h>

#include "base/encoding.h"
#include "base/file.h"
#include "store/evidence.h"
#include "store/schema.h"

static const char *const role_names[] = {"viewer", "operator", "admin"};

const char *role_name(enum role role)
{
    return role_names[role];
}

bool role_parse(const char *name, enum role *role)
{
    for (*role = ROLE_VIEWER; *role <= ROLE_ADMIN; ++*role) {
        if (strcasecmp(name, role_names[*role]) == 0)
            return true;
    }
    return false;
}

int operation_parameter(const struct operation *operation, const char *name)
{
    for (int i = 0; i < MAX_PARAMETERS && operation->parameters[i].name; i++) {
        if (strcmp(operation->parameters[i].name, name) == 0)
            return i;
    }
    return -1;
}

const char *call_text(const struct call *call, const char *name)
{
    int index = operation_parameter(call->operation, name);
    return index < 0 ? NULL : call->values[index];
}

bool call_flag(const struct call *call, const char *name)
{
    return call_text(call, name) != NULL;
}

FILE *call_stream(const struct call *call, const char *name)
{
    int index = operation_parameter(call->operation, name);
    return index < 0 ? NULL : call->streams[index];
}

void call_resolve(struct call *call, const char *name, const char *value)
{
    int index = operation_parameter(call->operation, name);
    if (index >= 0 && !call->values[index])
        call->values[index] = arena_text(&call->context->arena, value);
}

bool call_number(const struct call *call, const char *name, int64_t *value, struct error *error)
{
    const char *text = call_text(call, name);
    return !text || decimal_decode(text, INT64_MAX, value) ||
           FAIL(error, ERROR_USAGE, "%s: \"%s\" is not a whole number", name, text);
}

bool call_duration(const struct call *call, const char *name, time_t *value, struct error *error)
{
    const char *text = call_text(call, name);
    return !text || duration_parse(text, value, error) ||
           FAIL(error, ERROR_USAGE, "%s: %s", name, error->text);
}

bool call_file(const struct call *call, const char *name, size_t limit, struct bytes *content,
               struct error *error)
{
    SCOPED(buffer) file = {0};
    TRY(stream_read(call_stream(call, name), call_text(call, name), limit, &file, error));
    *content = arena_take(&call->context->arena, &file);
    return true;
}

bool call_ca(const struct call *call, struct ca *ca, struct error *error)
{
    return store_ca_find(call->context->db, call_text(call, "ca"), ca, error);
}

bool call_page(const struct call *call, struct page *page, struct error *error)
{
    *page = (struct page){call_text(call, "search"), call_text(call, "after"), 0};
    return call_number(call, "limit", &page->limit, error);
}

void call_progress(const struct call *call, const char *stage, size_t done, size_t total)
{
    if (call->progress)
        call->progress(stage, done, total);
}

static void log_call(const struct call *call)
{
    OWNED(json_t) arguments = NEED(json_object());
    for (size_t i = 0; i < MAX_PARAMETERS; i++) {
        const struct parameter *parameter = &call->operation->parameters[i];
        if (call->values[i])
            json_object_set_new(arguments, parameter->name,
                                parameter->placeholder ? json_text(call->values[i]) : json_true());
    }
    store_audit_add(call->context->db, call->context->now, call->actor, call->operation->name,
                    arguments);
}

static bool run_write(struct call *call, json_t **result, struct error *error)
{
    const struct operation *operation = call->operation;
    db *database = call->context->db;
    db_begin(database);
    if (call->retry)
        TRY(store_retry_claim(database, call->retry, call->context->now, result, error));
    if (*result)
        return true;
    if (operation->effect == EFFECT_STEPS) {
        if (!call_flag(call, "dry-run"))
            log_call(call);
        TRY(db_commit(database, error) && operation->run(call, result, error));
        db_rollback(database);
    } else {
        TRY(operation->run(call, result, error));
        if (call_flag(call, "dry-run"))
            return db_flush(database, error);
        log_call(call);
    }
    if (call->retry && *result)
        store_retry_finish(database, call->retry, *result);
    TRY(db_flush(database, error));
    return operation->effect == EFFECT_STEPS || db_commit(database, error) ||
           FAIL_IN(error, "the change may or may not have been committed");
}

static bool run_with_effect(struct call *call, json_t **result, struct error *error)
{
    const struct operation *operation = call->operation;
    if (operation->effect == EFFECT_NONE || operation->effect == EFFECT_PROBES)
        return operation->run(call, result, error);
    TRY(schema_check(call->context->db, error));
    if (operation->effect != EFFECT_READS)
        return run_write(call, result, error);
    db_begin_snapshot(call->context->db);
    return operation->run(call, result, error) && db_flush(call->context->db, error);
}

bool call_check(const struct call *call, struct error *error)
{
    for (size_t i = 0; i < MAX_PARAMETERS; i++) {
        const struct parameter *parameter = &call->operation->parameters[i];
        if (parameter->required && !call->values[i])
            return FAIL(error, ERROR_USAGE, "%s%s is missing", parameter->positional ? "" : "--",
                        parameter->positional ? parameter->placeholder : parameter->name);
    }
    return true;
}

bool call_run(struct call *call, json_t **result, struct error *error)
{
    OWNED(json_t) made = NULL;
    bool done = run_with_effect(call, &made, error);
    if (call->context)
        db_rollback(call->context->db);
    if (done)
        *result = made ? TAKE(made) : NEED(json_object());
    return done;
}
