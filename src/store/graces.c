#include "store/graces.h"

#include "store/query.h"

void store_grace_add(db *database, const struct grace *grace, time_t now)
{
    db_queue(database, SQL("WITH added AS (INSERT INTO grace"
                           "  (ca_id, holder, resources, until, period, receiver, confirmed)"
                           "  SELECT $1, $2, $3, $4, $5, $6, $7 FROM child"
                           "  WHERE ca_id = $1 AND handle = $2 AND removed_at IS NULL RETURNING id)"
                           " INSERT INTO job (kind, subject, due_at) SELECT '" JOB_GRACE
                           "', id, $8 FROM added",
                           grace->ca_id, grace->holder, grace->resources, sql_time(grace->until),
                           grace->period, grace->receiver, grace->confirmed, sql_time(now)));
}

bool store_grace_get(db *database, int64_t id, struct grace *grace, bool *found,
                     struct error *error)
{
    return db_row(database,
                  SQL("SELECT id, ca_id, holder, resources, until, period, receiver, confirmed"
                      " FROM grace WHERE id = $1 FOR UPDATE",
                      id),
                  INTO(&grace->id, &grace->ca_id, &grace->holder, &grace->resources, &grace->until,
                       &grace->period, &grace->receiver, &grace->confirmed),
                  found, error);
}

void store_grace_set_end(db *database, int64_t id, time_t until)
{
    db_queue(database, SQL("UPDATE grace SET until = $2 WHERE id = $1", id, sql_time(until)));
}

void store_grace_remove(db *database, int64_t id)
{
    db_queue(database, SQL("DELETE FROM grace WHERE id = $1", id));
}

#define RUNNING " (until IS NULL OR until > $2)"

bool store_graces_end(db *database, int64_t ca_id, const char *holder, time_t now, int64_t *count,
                      struct error *error)
{
    return db_row(database,
                  SQL("WITH ended AS (UPDATE grace SET until = $2"
                      " WHERE ca_id = $1 AND holder = $3 AND" RUNNING " RETURNING id)"
                      " SELECT count(*) FROM ended",
                      ca_id, sql_time(now), holder),
                  INTO(count), NULL, error);
}

#define RUNNING_AT_CA " FROM grace WHERE ca_id = $4 AND (until IS NULL OR until > $5)"
#define HOLDERS "SELECT DISTINCT holder" RUNNING_AT_CA " AND" PAGE_OF("holder")

bool store_grace_list(db *database, int64_t ca_id, const struct page *page, time_t now,
                      json_t **list, struct error *error)
{
    return db_json(database,
                   SQL("SELECT holder AS handle, until, receiver, resources" RUNNING_AT_CA
                       " AND holder IN (" HOLDERS ") ORDER BY holder, id",
                       PAGE_ARGUMENTS(page), ca_id, sql_time(now)),
                   list, error);
}
