/* Upkeep's queue. A job is a kind and a row id; what to do is read from the state when it runs. */
#pragma once

#include "object/key.h"
#include "store/db.h"

/* The kinds that several modules add, and their subjects. */
#define JOB_ALIGN "align"       /* a child */
#define JOB_REPAIR "repair"     /* a child whose rows are in doubt */
#define JOB_ROLLOVER "rollover" /* a class */
#define JOB_PARENT "parent"     /* a remote parent */
#define JOB_DELIVER "deliver"   /* a remote repository */
#define JOB_OBJECTS "objects"   /* a CA's own signed objects */

struct job {
    const char *kind;
    int64_t subject;
    time_t due_at;
    int64_t attempts;
    const char *error;
};

void store_job_add(db *database, const struct job *job);

/* Adds a job that is due now, unless the same is already due or failing. */
void store_job_add_once(db *database, const char *kind, int64_t subject, time_t now);

/* Align every child of a CA, or the child of one holder if there is one. */
void store_job_add_for_children(db *database, int64_t ca_id, time_t now);
void store_job_add_for_holder(db *database, int64_t ca_id, const char *holder, time_t now);

/* Aligns each child at its own time, or not at all if that is 0. */
void store_job_add_for_each(db *database, const int64_t *child_ids, const time_t *due_at,
                            size_t count);

/* Repairs the child that has this key, unless that or its alignment is due or failing. */
void store_job_add_for_key(db *database, const struct key_id *key, time_t now);

/* Removes the longest-due job that nobody is running, and its duplicates, until the commit. The
 * next wait fills the results. */
void store_job_take(db *database, time_t now, struct job *job, bool *found);

/* Makes failed jobs due again, whatever their back-off. */
void store_jobs_retry(db *database, time_t now);

/* Whether a job is due or running, not counting retries that fell due after `retries_until`. */
MUST_USE bool store_jobs_waiting(db *database, time_t now, time_t retries_until, bool *waiting,
                                 struct error *error);

struct backlog {
    int64_t due; /* running ones included */
    time_t oldest_due;
    int64_t failed;
    struct job failure; /* one of the failed */
};

MUST_USE bool store_backlog(db *database, time_t now, struct backlog *backlog, struct error *error);
