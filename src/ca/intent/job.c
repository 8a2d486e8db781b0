#include "ca/intent/job.h"

#include "ca/intent/sign_intent.h"
#include "store/cas.h"
#include "store/jobs.h"

/* A run ends after this many signed objects, or this many intents that needed none. */
#define BATCH_SIGNED 16
#define BATCH_SEEN 512
#define ROWS_AT_ONCE 8

/* How soon to look again at intents that another transaction had locked. */
#define POLL 2

/*
 * The queue gives a subject to one thread. So that others can help a busy CA, a subject also has a
 * lane above the CA's id. Only lane 0 outlasts the work.
 */
#define LANE ((int64_t)1 << 48)

void intent_job_wake(struct context *context, int64_t ca_id)
{
    store_job_add(context->db,
                  &(struct job){.kind = JOB_OBJECTS, .subject = ca_id, .due_at = context->now});
}

static bool look(struct context *context, int64_t ca_id, struct issuers *issuers,
                 struct intent_survey *survey, struct error *error)
{
    return issuers_read(context, ca_id, issuers, error) &&
           store_intents_survey(context->db, ca_id, &issuers->basis, survey, error);
}

/*
 * One of two overlapping ROAs, published alone, makes the other's routes invalid. So additions and
 * removals wait until the last addition is signed, and then go out together.
 */
static bool can_release(const struct intent_survey *survey)
{
    return survey->waiting && !survey->unsigned_stale;
}

/* A run that releases takes no batch: it waits for locks, which a run with a batch never does. */
static bool release(struct context *context, int64_t ca_id, struct error *error)
{
    struct issuers issuers;
    struct intent_survey survey;
    store_ca_lock(context->db, ca_id);
    TRY(look(context, ca_id, &issuers, &survey, error));
    if (can_release(&survey))
        store_intents_release(context->db, ca_id, context->now);
    return true;
}

static bool run_batch(struct context *context, int64_t ca_id, const struct issuers *issuers,
                      size_t *seen, struct error *error)
{
    size_t made = 0;
    for (size_t mark = context->arena.count; made < BATCH_SIGNED && *seen < BATCH_SEEN;) {
        struct intent *intents;
        size_t count;
        TRY(store_intents_take(context->db, ca_id, &issuers->basis, context->now, ROWS_AT_ONCE,
                               &intents, &count, error));
        if (count == 0)
            return true;
        for (size_t i = 0; i < count; i++)
            TRY(sign_intent(context, ca_id, issuers, &intents[i], &made, error) ||
                FAIL_IN(error, "%s.%s", intents[i].name, intents[i].kind));
        *seen += count;
        TRY(db_flush(context->db, error));
        arena_rewind(&context->arena, mark);
    }
    for (int64_t lane = 1; lane < context->config->worker_upkeep_threads; lane++)
        store_job_add_once(context->db, JOB_OBJECTS, ca_id + lane * LANE, context->now);
    return true;
}

bool intent_job_align(struct context *context, int64_t subject, time_t *next, struct error *error)
{
    struct ca ca;
    struct issuers issuers;
    struct intent_survey survey;
    size_t seen = 0;
    TRY(store_ca_get(context->db, subject % LANE, &ca, error));
    TRY(look(context, ca.id, &issuers, &survey, error));
    *next = context->now;
    if (can_release(&survey))
        return release(context, ca.id, error);

    bool due = survey.stale || (survey.renew_at && survey.renew_at <= context->now);
    if (due && !run_batch(context, ca.id, &issuers, &seen, error))
        return FAIL_IN(error, "CA %s", ca.handle);
    if (seen == 0)
        *next = subject >= LANE ? 0 : due ? context->now + POLL : survey.renew_at;
    return true;
}

bool intent_job_check_ready(struct context *context, int64_t ca_id, const char **reason,
                            struct error *error)
{
    struct issuers issuers;
    const char *uri;
    TRY(issuers_read(context, ca_id, &issuers, error));
    TRY(store_intent_awaited(context->db, ca_id, &issuers.basis, &uri, error));
    if (uri)
        *reason = arena_format(&context->arena, "%s waits for its successor", uri);
    return true;
}
