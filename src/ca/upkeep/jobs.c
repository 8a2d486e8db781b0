#include "ca/upkeep/jobs.h"

#include "base/encoding.h"
#include "base/log.h"
#include "ca/bpki/identity.h"
#include "ca/bpki/ocsp_key.h"
#include "ca/certify/align.h"
#include "ca/certify/grace.h"
#include "ca/certify/recheck.h"
#include "ca/certify/trust_anchor.h"
#include "ca/core/schedule.h"
#include "ca/intent/job.h"
#include "ca/publication_client/deliver.h"
#include "ca/publish/round.h"
#include "ca/rollover/rollover.h"
#include "ca/updown_client/parent.h"
#include "store/changes.h"
#include "store/jobs.h"
#include "store/points.h"
#include "store/repositories.h"

/* A job reads what to do from the state, and sets `*next` if it wants to run again. */
static const struct {
    const char *kind;
    bool (*run)(struct context *context, int64_t subject, time_t *next, struct error *error);
} kinds[] = {
    {JOB_ALIGN, align_child},        {JOB_ANCHOR, trust_anchor_renew},
    {JOB_IDENTITY, identity_renew},  {JOB_REPAIR, recheck_repair},
    {JOB_GRACE, grace_advance},      {JOB_ROLLOVER, rollover_advance},
    {JOB_PARENT, parent_poll},       {JOB_OBJECTS, intent_job_align},
    {JOB_RESPONDER, ocsp_key_renew}, {JOB_DELIVER, deliver_objects},
};

static bool perform(struct context *context, const struct job *job, time_t *next,
                    struct error *error)
{
    for (size_t i = 0; i < COUNT(kinds); i++) {
        if (strcmp(kinds[i].kind, job->kind) == 0)
            return kinds[i].run(context, job->subject, next, error) && db_flush(context->db, error);
    }
    return FAIL(error, ERROR_TEMPORARY, "this kind of job is from a later release");
}

bool upkeep_run_job(struct context *context, bool *found, struct error *error)
{
    struct job job;
    struct error failure;
    SCOPED(buffer) printable = {0};
    context_restart(context);
    db_begin(context->db);
    store_job_take(context->db, context->now, &job, found);
    TRY(db_mark(context->db, error));
    if (!*found)
        return db_commit(context->db, error);

    job.due_at = 0;
    if (perform(context, &job, &job.due_at, &failure)) {
        job.attempts = 0;
    } else {
        LOG(ERROR, "job failed", "kind", job.kind, "error", failure.text);
        TRY(db_undo(context->db, error));
        printable_encode(failure.text, "", &printable);
        /* With jitter, so that many CAs under one dead parent do not retry in step. */
        time_t pause = schedule_backoff(++job.attempts);
        job.due_at = clock_now() + 1 + pause - arc4random_uniform((uint32_t)(pause / 4 + 1));
        job.error = buffer_text(&printable);
    }
    if (job.due_at)
        store_job_add(context->db, &job);

    /* If one of a batch fails, each has its own turn later, and its own error. */
    if (!job.attempts && strcmp(job.kind, JOB_ALIGN) == 0) {
        TRY(db_mark(context->db, error));
        TRY(align_batch(context, &failure) || db_undo(context->db, error));
    }
    return db_commit(context->db, error);
}

/* Returns when all that is due has been tried once. What others are running is waited for. */
static bool drain(struct context *context, struct error *error)
{
    time_t start = clock_now();
    for (;;) {
        bool found;
        bool waiting;
        TRY(store_jobs_waiting(context->db, clock_now(), start, &waiting, error));
        if (!waiting)
            return true;
        TRY(upkeep_run_job(context, &found, error));
        if (!found)
            clock_sleep(20000);
    }
}

bool upkeep_finish(struct context *context, struct error *error)
{
    context_restart(context);
    store_jobs_retry(context->db, context->now);
    TRY(db_flush(context->db, error));
    db_begin(context->db);
    store_points_lock(context->db);
    store_delays_retry(context->db);
    TRY(db_commit(context->db, error));

    /* A round can find work for the queue, such as a certificate that a shrink overtook. */
    struct delay delay;
    for (int round = 0; round < 3; round++) {
        TRY(drain(context, error) && publish_round(context, error));
        TRY(store_delay_get(context->db, 0, &delay, error));
        if (!delay.reason || delay.attempts)
            break;
    }
    TRY(publish_files(context, true, error));
    /* What belongs at other servers is delivered by jobs. A new key's certificate follows that. */
    bool remote;
    TRY(drain(context, error) && store_repositories_exist(context->db, &remote, error));
    if (remote)
        TRY(publish_round(context, error) && publish_files(context, false, error) &&
            drain(context, error));

    struct backlog backlog;
    TRY(store_backlog(context->db, context->now, &backlog, error));
    TRY(store_delay_get(context->db, 0, &delay, error));
    if (backlog.failed)
        return FAIL(error, ERROR_TEMPORARY, "upkeep has %lld failed jobs, such as %s: %s",
                    (long long)backlog.failed, backlog.failure.kind, backlog.failure.error);
    if (delay.reason)
        return FAIL(error, ERROR_TEMPORARY, "CA %s is not published: %s", delay.ca_handle,
                    delay.reason);
    return true;
}
