/* Operations on key rollover. */
#include "admin/call/operation.h"

#include "base/log.h"
#include "ca/rollover/rollover.h"
#include "ca/upkeep/jobs.h"
#include "store/jobs.h"

/* The CA's classes, or the one that --class names. */
static bool select_classes(const struct call *call, struct ca *ca, struct resource_class **classes,
                           size_t *count, struct error *error)
{
    const char *name = call_text(call, "class");
    TRY(call_ca(call, ca, error) &&
        store_classes(call->context->db, ca->id, classes, count, error));
    if (!name)
        return true;
    for (size_t i = 0; i < *count; i++) {
        if (strcmp((*classes)[i].name, name) == 0) {
            *classes += i;
            *count = 1;
            return true;
        }
    }
    return FAIL(error, ERROR_MISSING, "CA %s has no class \"%s\"", ca->handle, name);
}

static json_t *key_json(const struct ca_key *key)
{
    return key ? json_string(key_id_text(&key->id).text) : json_null();
}

static bool rollover_status(struct call *call, json_t **result, struct error *error)
{
    static const char *const steps[] = {NULL, "start", "activate", "finish"};
    struct ca ca;
    struct resource_class *classes;
    size_t count;
    TRY(select_classes(call, &ca, &classes, &count, error));
    *result = NEED(json_array());
    for (size_t i = 0; i < count; i++) {
        struct rollover rollover;
        TRY(rollover_read(call->context, classes[i].id, false, &rollover, error));
        const struct rollover_plan *plan = &rollover.plan;
        json_array_append_new(
            *result,
            json_pack("{ss ss so so so ss? ss? ss? sI}", "class", classes[i].name, "state",
                      rollover.staged     ? "staged"
                      : rollover.retiring ? "retiring"
                                          : "idle",
                      "active", key_json(rollover.active), "staged", key_json(rollover.staged),
                      "retiring", key_json(rollover.retiring), "next_step", steps[plan->step],
                      "next_step_at", plan->at ? time_text(plan->at).text : NULL, "waiting_for",
                      plan->obstacle, "interval_seconds", (json_int_t)ca.rollover_interval));
    }
    return true;
}

static bool start(struct call *call, json_t **result, struct error *error)
{
    struct context *context = call->context;
    bool emergency = call_flag(call, "emergency");
    time_t staging = call_flag(call, "now") ? 0 : context->config->rollover_staging;
    struct ca ca;
    struct resource_class *classes;
    size_t count;
    size_t started = 0;
    TRY(select_classes(call, &ca, &classes, &count, error));
    for (size_t i = 0; i < count; i++) {
        struct rollover rollover;
        if (count > 1 && (classes[i].anchor_resources || !classes[i].key.certificate.data))
            continue;
        TRY(rollover_read(context, classes[i].id, true, &rollover, error));
        TRY(rollover_start(context, &rollover, staging, emergency, error));
        TRY(rollover_read(context, classes[i].id, true, &rollover, error));
        if (emergency && !rollover.plan.obstacle)
            TRY(rollover_step(context, &rollover, error));
        started++;
    }
    if (!started)
        return FAIL(error, ERROR_OPERATOR, "CA %s has no class with a certificate from a parent",
                    ca.handle);
    return rollover_status(call, result, error);
}

static bool step_class(struct call *call, struct rollover *rollover, enum rollover_step step,
                       struct error *error)
{
    const struct rollover_plan *plan = &rollover->plan;
    const char *name = rollover->class.name;
    if (!rollover->staged && !rollover->retiring)
        return true;
    /* Upkeep may have taken the step a moment ago. */
    if (plan->step > step ||
        (step == ROLLOVER_FINISH && plan->step == step && rollover->retiring->released_at))
        return true;
    if (plan->step < step)
        return FAIL(error, ERROR_OPERATOR, "class %s: the new key is not yet active", name);
    if (plan->obstacle)
        return FAIL(error, ERROR_OPERATOR, "class %s: %s", name, plan->obstacle);
    if (plan->at > call->context->now && !call_flag(call, "now"))
        return FAIL(error, ERROR_OPERATOR,
                    "class %s: the %s period lasts until %s, when upkeep takes this step; --now "
                    "skips it",
                    name, step == ROLLOVER_ACTIVATE ? "staging" : "retiring",
                    time_text(plan->at).text);
    return rollover_step(call->context, rollover, error);
}

static bool take_step(struct call *call, enum rollover_step step, json_t **result,
                      struct error *error)
{
    struct context *context = call->context;
    struct ca ca;
    struct resource_class *classes;
    size_t count;
    size_t concerned = 0;
    TRY(select_classes(call, &ca, &classes, &count, error));
    for (size_t i = 0; i < count; i++) {
        struct rollover rollover;
        TRY(rollover_read(context, classes[i].id, false, &rollover, error));
        concerned += rollover.staged || rollover.retiring;
    }
    if (!concerned)
        return FAIL(error, ERROR_OPERATOR, "CA %s is not in a rollover", ca.handle);

    /* The step before must be published. If upkeep fails at that, the plan says so below. */
    if (!upkeep_finish(context, error))
        LOG(WARNING, "upkeep did not finish", "error", error->text);
    context_restart(context);
    db_begin(context->db);
    TRY(select_classes(call, &ca, &classes, &count, error));
    for (size_t i = 0; i < count; i++) {
        struct rollover rollover;
        TRY(rollover_read(context, classes[i].id, true, &rollover, error));
        TRY(step_class(call, &rollover, step, error));
    }
    return rollover_status(call, result, error) && db_commit(context->db, error);
}

static bool activate(struct call *call, json_t **result, struct error *error)
{
    return take_step(call, ROLLOVER_ACTIVATE, result, error);
}

static bool finish(struct call *call, json_t **result, struct error *error)
{
    return take_step(call, ROLLOVER_FINISH, result, error);
}

static bool schedule(struct call *call, json_t **result, struct error *error)
{
    struct context *context = call->context;
    struct ca ca;
    struct resource_class *classes;
    size_t count;
    time_t interval = 0;
    if (strcmp(call_text(call, "interval"), "never") != 0)
        TRY(call_duration(call, "interval", &interval, error));
    if (interval && interval < DAY)
        return FAIL(error, ERROR_OPERATOR,
                    "the interval must be at least 1d; is its unit missing?");
    TRY(select_classes(call, &ca, &classes, &count, error));
    store_ca_set_rollover_interval(context->db, ca.id, interval);
    for (size_t i = 0; i < count; i++)
        store_job_add(
            context->db,
            &(struct job){.kind = JOB_ROLLOVER, .subject = classes[i].id, .due_at = context->now});
    return rollover_status(call, result, error);
}

#define CLASS_OPTION OPTION("class", "CLASS", "only this class")

const struct operation rollover_operations[] = {
    {
        .name = "rollover start",
        .summary = "Stage a new key; upkeep takes the later steps when they are due",
        .parameters = {CA_ARGUMENT, CLASS_OPTION,
                       FLAG("now", "stage it only until it is published"),
                       FLAG("emergency",
                            "replace and revoke the old key at once, without using it")},
        .result = SHAPE(["Rollover"]),
        .effect = EFFECT_WRITES,
        .role = ROLE_ADMIN,
        .confined = CONFINED_OWN_CA,
        .route = "POST /cas/{ca}/rollover/start",
        .run = start,
    },
    {
        .name = "rollover activate",
        .summary = "Re-issue everything under the staged key",
        .parameters = {CA_ARGUMENT, CLASS_OPTION,
                       FLAG("now", "skip the rest of the staging period")},
        .result = SHAPE(["Rollover"]),
        .effect = EFFECT_STEPS,
        .role = ROLE_ADMIN,
        .confined = CONFINED_OWN_CA,
        .route = "POST /cas/{ca}/rollover/activate",
        .run = activate,
    },
    {
        .name = "rollover finish",
        .summary = "Have the parent revoke the old key",
        .parameters = {CA_ARGUMENT, CLASS_OPTION,
                       FLAG("now", "skip the rest of the retiring period")},
        .result = SHAPE(["Rollover"]),
        .effect = EFFECT_STEPS,
        .role = ROLE_ADMIN,
        .confined = CONFINED_OWN_CA,
        .route = "POST /cas/{ca}/rollover/finish",
        .run = finish,
    },
    {
        .name = "rollover schedule",
        .summary = "Start a rollover whenever a key has been active for so long",
        .parameters = {CA_ARGUMENT, ARGUMENT("interval", "INTERVAL", "such as 365d, or never")},
        .result = SHAPE(["Rollover"]),
        .effect = EFFECT_WRITES,
        .role = ROLE_ADMIN,
        .confined = CONFINED_OWN_CA,
        .route = "PUT /cas/{ca}/rollover/schedule",
        .run = schedule,
    },
    {
        .name = "rollover status",
        .summary = "Show each class's keys, and its next step",
        .parameters = {CA_ARGUMENT},
        .result = SHAPE(["Rollover"]),
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .confined = CONFINED_OWN_CA,
        .route = "GET /cas/{ca}/rollover",
        .run = rollover_status,
    },
    {0},
};
