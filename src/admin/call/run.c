#include "admin/call/run.h"

#include "admin/call/access.h"
#include "store/evidence.h"
#include "store/schema.h"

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
        log_call(call);
        TRY(db_commit(database, error) && operation->run(call, result, error));
        db_rollback(database);
    } else {
        TRY(operation->run(call, result, error));
        log_call(call);
    }
    if (call->retry && *result)
        store_retry_finish(database, call->retry, *result);
    TRY(db_flush(database, error));
    return operation->effect == EFFECT_STEPS || db_commit(database, error) ||
           FAIL_IN(error, "the change may or may not have been committed");
}

static bool lay_groundwork(const struct call *call, struct error *error)
{
    const struct groundwork *groundwork = call->operation->groundwork;
    struct context *context = call->context;
    bool laid;
    context_allow(context, ALLOW_READING);
    TRY(groundwork->is_laid(call, false, &laid, error));
    if (laid)
        return true;
    if (call->role < groundwork_role(groundwork) || call_is_dry_run(call))
        return FAIL(error, ERROR_OPERATOR,
                    "there is no %s yet, and this call may not make one; run \"%s\" once on the "
                    "command line, or with a token of the role %s",
                    groundwork->what, call->operation->name,
                    role_name(groundwork_role(groundwork)));

    context_allow(context, ALLOW_ALL);
    db_begin(context->db);
    TRY(groundwork->is_laid(call, true, &laid, error));
    if (!laid) {
        TRY(groundwork->lay(call, error));
        log_call(call);
    }
    return db_commit(context->db, error);
}

static bool run_with_effect(struct call *call, json_t **result, struct error *error)
{
    const struct operation *operation = call->operation;
    struct context *context = call->context;
    bool is_read = operation_is_read(operation) || call_is_dry_run(call);
    if (operation->effect == EFFECT_PROBES || operation->effect == EFFECT_SIGNS) {
        context_allow(context, is_read ? ALLOW_READING : ALLOW_SIGNING);
        return operation->run(call, result, error);
    }
    TRY(schema_check(context->db, error));
    TRY(!operation->groundwork || lay_groundwork(call, error));
    context_allow(context, is_read ? ALLOW_READING : ALLOW_ALL);
    if (!is_read)
        return run_write(call, result, error);
    if (operation->effect != EFFECT_STEPS)
        db_begin_snapshot(context->db);
    return operation->run(call, result, error) && db_flush(context->db, error);
}

bool call_run(struct call *call, json_t **result, struct error *error)
{
    OWNED(json_t) made = NULL;
    const char *forbidden = call_forbidden(call);
    if (forbidden)
        return FAIL(error, ERROR_OPERATOR, "%s", forbidden);
    if (call->operation->effect == EFFECT_NONE) {
        call->context = NULL;
        TRY(call->operation->run(call, &made, error));
    } else {
        bool done = run_with_effect(call, &made, error);
        context_allow(call->context, ALLOW_ALL);
        TRY(done);
    }
    *result = made ? TAKE(made) : NEED(json_object());
    return true;
}
