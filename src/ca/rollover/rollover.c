#include "ca/rollover/rollover.h"

#include "base/log.h"
#include "ca/certify/align.h"
#include "ca/certify/issue.h"
#include "ca/core/key_location.h"
#include "ca/core/keys.h"
#include "store/jobs.h"
#include "store/points.h"

/* How often an obstacle is looked at again. A change of certificate also wakes the job. */
#define POLL 10

static const struct point *point_of(const struct point *points, size_t count,
                                    const struct ca_key *key)
{
    for (size_t i = 0; i < count; i++) {
        if (key_id_equal(&points[i].key.id, &key->id) && points[i].refresh_at)
            return &points[i];
    }
    return NULL;
}

static bool describe_staged(struct context *context, const struct rollover *rollover,
                            const struct point *point, struct rollover_state *state,
                            struct error *error)
{
    const struct ca_key *key = rollover->staged;
    SCOPED(resource_set) new = {0};
    SCOPED(resource_set) old = {0};
    bool delivered = false;
    time_t since = point ? point->first_update : 0;
    TRY(stored_set_parse(key->resources, &new, error));
    TRY(stored_set_parse(rollover->active ? rollover->active->resources : "", &old, error));
    if (point)
        TRY(key_location_is_delivered(context, key, &delivered, &since, error));
    state->staged.exists = true;
    state->staged.certified = key->certificate.data && resource_set_contains(&new, &old);
    state->staged.published_at = delivered ? since : 0;
    state->staged.wait = key->wait;
    state->staged.emergency = key->emergency;
    return true;
}

static bool make_plan(struct context *context, struct rollover *rollover, struct error *error)
{
    struct ca ca;
    struct point *points;
    size_t count;
    TRY(store_ca_get(context->db, rollover->class.ca_id, &ca, error));
    TRY(store_points(context->db, ca.id, &points, &count, error));
    /* A trust anchor's key is in its TAL, so RFC 6489 cannot replace it. */
    struct rollover_state state = {.interval =
                                       rollover->class.anchor_resources ? 0 : ca.rollover_interval};
    if (rollover->active) {
        state.active.exists = true;
        state.active.certified = rollover->active->certificate.data != NULL;
        state.active.since = rollover->active->state_since;
    }
    if (rollover->staged)
        TRY(describe_staged(context, rollover, point_of(points, count, rollover->staged), &state,
                            error));
    if (rollover->retiring) {
        const struct point *point = point_of(points, count, rollover->retiring);
        bool delivered = true;
        if (rollover->active)
            TRY(key_location_is_delivered(context, rollover->active, &delivered, NULL, error));
        state.retiring.exists = true;
        state.retiring.empty = !point || (point->entries == 1 && delivered);
        state.retiring.released = rollover->retiring->released_at != 0;
        state.retiring.since = rollover->retiring->state_since;
        state.retiring.wait = rollover->retiring->wait;
        if (point && rollover->active)
            TRY(key_location_check_handover(context, rollover->retiring, rollover->active,
                                            &state.retiring.empty, &state.retiring.since, error));
    }
    rollover->plan = rollover_plan(&state);
    return true;
}

bool rollover_read(struct context *context, int64_t class_id, bool lock, struct rollover *rollover,
                   struct error *error)
{
    *rollover = (struct rollover){0};
    TRY(lock ? store_class_lock(context->db, class_id, &rollover->class, &rollover->child_id, error)
             : store_class_get(context->db, class_id, &rollover->class, error));
    TRY(store_class_keys(context->db, class_id, &rollover->keys, &rollover->key_count, error));
    struct ca_key **places[] = {[KEY_STAGED] = &rollover->staged,
                                [KEY_ACTIVE] = &rollover->active,
                                [KEY_RETIRING] = &rollover->retiring};
    for (size_t i = 0; i < rollover->key_count; i++) {
        if (rollover->keys[i].state != KEY_RETIRED)
            *places[rollover->keys[i].state] = &rollover->keys[i];
    }
    return make_plan(context, rollover, error);
}

static void wake(struct context *context, const char *kind, int64_t subject)
{
    store_job_add(context->db,
                  &(struct job){.kind = kind, .subject = subject, .due_at = context->now});
}

bool rollover_start(struct context *context, struct rollover *rollover, time_t staging,
                    bool emergency, struct error *error)
{
    const struct resource_class *class = &rollover->class;
    if (class->anchor_resources)
        return FAIL(error, ERROR_OPERATOR,
                    "class %s is a trust anchor: validators hold its key, so it cannot be rolled",
                    class->name);
    if (emergency && rollover->staged) {
        rollover->staged->emergency = true;
        store_key_update(context->db, rollover->staged);
        wake(context, JOB_ROLLOVER, class->id);
        return true;
    }
    if (!emergency && (rollover->staged || rollover->retiring))
        return FAIL(error, ERROR_OPERATOR, "class %s is already in a rollover", class->name);
    if (!rollover->active || !rollover->active->certificate.data ||
        (class->parent_class_id && !rollover->child_id))
        return FAIL(error, ERROR_OPERATOR, "class %s has no certificate", class->name);

    struct ca_key key = {.state = KEY_STAGED, .wait = staging, .emergency = emergency};
    if (class->remote_parent_id) {
        wake(context, JOB_PARENT, class->remote_parent_id);
        return ca_key_create_in(context, class, &key, error);
    }
    struct standing standing;
    return standing_lock(context, rollover->child_id, &standing, error) &&
           align_add_local_key(context, &standing.child,
                               standing_class_of(&standing, class->parent_class_id), class, key,
                               error);
}

/* Asks the parent to revoke a key. It is retired once the parent has done so. */
static bool release(struct context *context, const struct rollover *rollover, struct ca_key *key,
                    enum revocation_reason reason, struct error *error)
{
    bool released = key->released_at != 0;
    key->released_at = released ? key->released_at : context->now;
    ca_key_set_state(context, key, reason == REASON_KEY_COMPROMISE ? KEY_RETIRED : key->state);
    if (rollover->class.remote_parent_id)
        wake(context, JOB_PARENT, rollover->class.remote_parent_id);
    if (!rollover->child_id || released)
        return true;

    struct standing standing;
    TRY(standing_lock(context, rollover->child_id, &standing, error));
    struct child_key *certified = standing_key(&standing, &key->id);
    return !certified || issue_retire_key(context, &standing, certified, reason, error);
}

bool rollover_abandon(struct context *context, struct rollover *rollover, struct error *error)
{
    struct ca_key *key = TAKE(rollover->staged);
    ca_key_set_state(context, key, KEY_RETIRED);
    return release(context, rollover, key, REASON_SUPERSEDED, error);
}

static bool activate(struct context *context, struct rollover *rollover, struct error *error)
{
    struct ca_key *old = rollover->active;
    if (rollover->staged->emergency) {
        /* The old keys sign nothing more: they may be lost, or in other hands. */
        if (rollover->retiring)
            TRY(release(context, rollover, rollover->retiring, REASON_KEY_COMPROMISE, error));
        if (old)
            TRY(release(context, rollover, old, REASON_KEY_COMPROMISE, error));
    } else if (old) {
        old->wait = context->config->rollover_retiring;
        ca_key_set_state(context, old, KEY_RETIRING);
    }
    ca_key_set_state(context, rollover->staged, KEY_ACTIVE);
    ca_realign(context, rollover->class.ca_id);
    return true;
}

bool rollover_step(struct context *context, struct rollover *rollover, struct error *error)
{
    wake(context, JOB_ROLLOVER, rollover->class.id);
    switch (rollover->plan.step) {
    case ROLLOVER_START:
        return rollover_start(context, rollover, context->config->rollover_staging, false, error);
    case ROLLOVER_ACTIVATE:
        return activate(context, rollover, error);
    case ROLLOVER_FINISH:
        return release(context, rollover, rollover->retiring, REASON_SUPERSEDED, error);
    case ROLLOVER_IDLE:
        break;
    }
    return true;
}

static void run_again(time_t *next, time_t at)
{
    *next = *next ? time_earlier(*next, at) : at;
}

static bool destroy_old_keys(struct context *context, const struct rollover *rollover, time_t *next,
                             struct error *error)
{
    for (const struct ca_key *key = rollover->keys; key < rollover->keys + rollover->key_count;
         key++) {
        time_t due = key->state_since + context->config->rollover_retention;
        if (key->state != KEY_RETIRED || key->certificate.data)
            continue;
        if (context->now < due) {
            run_again(next, due);
            continue;
        }
        /* If the commit is lost, the next run finds the key gone, which is no failure. */
        TRY(signer_destroy_key(context->signer, &key->id, error));
        store_key_destroyed(context->db, &key->id, context->now);
    }
    return true;
}

bool rollover_advance(struct context *context, int64_t class_id, time_t *next, struct error *error)
{
    static const char *const events[] = {[ROLLOVER_START] = "rollover started",
                                         [ROLLOVER_ACTIVATE] = "new key activated",
                                         [ROLLOVER_FINISH] = "old key released"};
    struct rollover rollover;
    TRY(rollover_read(context, class_id, true, &rollover, error));
    const struct rollover_plan *plan = &rollover.plan;
    if (plan->step != ROLLOVER_IDLE && !plan->obstacle && plan->at <= context->now) {
        struct ca ca;
        TRY(store_ca_get(context->db, rollover.class.ca_id, &ca, error));
        TRY(rollover_step(context, &rollover, error) || FAIL_IN(error, "CA %s", ca.handle));
        LOG(INFO, events[plan->step], "ca", ca.handle, "class", rollover.class.name);
        return true;
    }
    if (plan->step != ROLLOVER_IDLE)
        run_again(next, plan->obstacle ? time_later(plan->at, context->now + POLL) : plan->at);
    return destroy_old_keys(context, &rollover, next, error);
}
