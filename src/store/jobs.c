#include "store/jobs.h"

#include "store/query.h"

void store_job_add(db *database, const struct job *job)
{
    db_queue(database,
             SQL("INSERT INTO job (kind, subject, due_at, attempts, error)"
                 " VALUES ($1, $2, $3, $4, $5)",
                 job->kind, job->subject, sql_time(job->due_at), job->attempts, job->error));
}

void store_job_add_once(db *database, const char *kind, int64_t subject, time_t now)
{
    db_queue(database,
             SQL("INSERT INTO job (kind, subject, due_at) SELECT $1, $2, $3 WHERE NOT EXISTS"
                 " (SELECT FROM job WHERE subject = $2 AND kind = $1 AND (due_at <= $3 OR attempts "
                 "> 0))",
                 kind, subject, sql_time(now)));
}

#define ALIGN "INSERT INTO job (kind, due_at, subject) SELECT '" JOB_ALIGN "', $1,"

void store_job_add_for_children(db *database, int64_t ca_id, time_t now)
{
    db_queue(database, SQL(ALIGN " id FROM child WHERE ca_id = $2 AND removed_at IS NULL",
                           sql_time(now), ca_id));
}

void store_job_add_for_each(db *database, const int64_t *child_ids, const time_t *due_at,
                            size_t count)
{
    db_queue(database,
             SQL("INSERT INTO job (kind, subject, due_at) SELECT '" JOB_ALIGN
                 "', id, to_timestamp(due)"
                 " FROM unnest($1, $2) turn (id, due) WHERE due <> 0",
                 sql_numbers(database, child_ids, count), sql_numbers(database, due_at, count)));
}

void store_job_add_for_holder(db *database, int64_t ca_id, const char *holder, time_t now)
{
    db_queue(database,
             SQL(ALIGN " id FROM child WHERE ca_id = $2 AND handle = $3 AND removed_at IS NULL",
                 sql_time(now), ca_id, holder));
}

void store_job_add_for_key(db *database, const struct key_id *key, time_t now)
{
    db_queue(database, SQL("INSERT INTO job (kind, due_at, subject)"
                           " SELECT '" JOB_REPAIR
                           "', $1, child_id FROM child_key WHERE id = $2 AND NOT EXISTS"
                           " (SELECT FROM job WHERE subject = child_id AND kind IN ('" JOB_ALIGN
                           "', '" JOB_REPAIR "')"
                           " AND (due_at <= $1 OR attempts > 0))",
                           sql_time(now), key));
}

void store_job_take(db *database, time_t now, struct job *job, bool *found)
{
    *job = (struct job){0};
    db_queue_row(database,
                 SQL("WITH next AS (SELECT kind, subject FROM job WHERE due_at <= $1"
                     "  ORDER BY due_at, id LIMIT 1 FOR UPDATE SKIP LOCKED),"
                     " taken AS (DELETE FROM job WHERE id = ANY (ARRAY("
                     "  SELECT id FROM job WHERE subject = (SELECT subject FROM next)"
                     "  AND kind = (SELECT kind FROM next) FOR UPDATE SKIP LOCKED)) RETURNING *)"
                     " SELECT kind, subject, min(due_at), max(attempts) FROM taken GROUP BY 1, 2",
                     sql_time(now)),
                 INTO(&job->kind, &job->subject, &job->due_at, &job->attempts), found);
}

void store_jobs_retry(db *database, time_t now)
{
    db_queue(database, SQL("UPDATE job SET due_at = $1 WHERE id IN (SELECT id FROM job"
                           " WHERE attempts > 0 AND due_at > $1 FOR UPDATE SKIP LOCKED)",
                           sql_time(now)));
}

bool store_jobs_waiting(db *database, time_t now, time_t retries_until, bool *waiting,
                        struct error *error)
{
    return db_row(database,
                  SQL("SELECT EXISTS (SELECT FROM job WHERE due_at <= $1"
                      " AND (attempts = 0 OR due_at <= $2))",
                      sql_time(now), sql_time(retries_until)),
                  INTO(waiting), NULL, error);
}

bool store_backlog(db *database, time_t now, struct backlog *backlog, struct error *error)
{
    struct job *failure = &backlog->failure;
    return db_row(database,
                  SQL("SELECT due.*, (SELECT count(*) FROM job WHERE attempts > 0), failure.*"
                      " FROM (SELECT count(*), min(due_at) FROM job WHERE due_at <= $1) due"
                      " LEFT JOIN (SELECT kind, subject, due_at, attempts, error FROM job"
                      "  WHERE attempts > 0 ORDER BY id LIMIT 1) failure ON true",
                      sql_time(now)),
                  INTO(&backlog->due, &backlog->oldest_due, &backlog->failed, &failure->kind,
                       &failure->subject, &failure->due_at, &failure->attempts, &failure->error),
                  NULL, error);
}
