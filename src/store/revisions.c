#include "store/revisions.h"

#include "store/jobs.h"
#include "store/query.h"

#define LATEST " (SELECT max(number) FROM revision)"
#define LEAVING " withdrawn AND removed IS NULL"
#define REMOTE \
    " ca_key.id = key_id AND remote_repository_id IS NOT NULL RETURNING remote_repository_id"

/* A <publish/> element without a hash, or a little less. */
#define ELEMENT_SIZE "length(uri) + length(content) / 3 * 4 + 20"

static void settle_objects(db *database, time_t now)
{
    db_queue(database,
             SQL("WITH come AS (UPDATE object SET added = 0 FROM ca_key"
                 "  WHERE added IS NULL AND NOT withdrawn AND" REMOTE "),"
                 " gone AS (DELETE FROM object USING ca_key WHERE" LEAVING " AND" REMOTE ")"
                 " INSERT INTO job (kind, subject, due_at)"
                 " SELECT '" JOB_DELIVER "', remote_repository_id, $1"
                 " FROM (TABLE come UNION TABLE gone) changed",
                 sql_time(now)));
    db_queue(database, SQL("DELETE FROM object WHERE added IS NULL AND withdrawn"));
    /* What was withdrawn and published again unchanged is no change. */
    db_queue(database,
             SQL("WITH same AS (DELETE FROM object new WHERE added IS NULL AND EXISTS"
                 "  (SELECT FROM object WHERE uri = new.uri AND" LEAVING " AND hash = new.hash"
                 "   AND key_id IS NOT DISTINCT FROM new.key_id OFFSET 0) RETURNING uri)"
                 " UPDATE object SET withdrawn = false"
                 " WHERE uri = ANY (ARRAY(TABLE same)) AND" LEAVING));
}

/* RFC 8182 3.3.2: the deltas listed are together no larger than the snapshot. */
static void choose_deltas(db *database, time_t deltas_since)
{
    db_queue(
        database,
        SQL("UPDATE revision latest SET first_delta = coalesce((SELECT max(number) FROM"
            "  (SELECT number, serial, created_at, first_delta,"
            "    sum(delta_size) OVER (ORDER BY number DESC) AS total"
            "   FROM revision ORDER BY number DESC LIMIT $2 + 1) recent"
            "  WHERE serial = 1 OR created_at < $1 OR total > latest.snapshot_size"
            "  OR number <= latest.number - $2"
            "  OR number < (SELECT first_delta FROM revision WHERE number = latest.number - 1)),"
            "  number) + 1"
            " WHERE number =" LATEST " AND first_delta IS NULL",
            sql_time(deltas_since), MOST_DELTAS));
}

void store_revision_seal(db *database, time_t now, time_t deltas_since)
{
    db_queue(database, SQL("LOCK TABLE object IN EXCLUSIVE MODE"));
    settle_objects(database, now);
    db_queue(database,
             SQL("INSERT INTO revision (number, created_at, session, serial, modified_at, objects,"
                 "  snapshot_size, delta_size)"
                 " SELECT coalesce(number, 0) + 1, $1, coalesce(session, gen_random_uuid()::text),"
                 "  coalesce(serial, 0) + 1, greatest($1, modified_at + interval '1 second'),"
                 "  coalesce(objects, 0) + come.count - gone.count,"
                 "  coalesce(snapshot_size, 0) + come.size - gone.size,"
                 "  200 + come.size + come.count * 20 + gone.mentions"
                 " FROM (SELECT count(*), coalesce(sum(" ELEMENT_SIZE "), 0) AS size"
                 "  FROM object WHERE added IS NULL) come"
                 " CROSS JOIN (SELECT count(*), coalesce(sum(" ELEMENT_SIZE "), 0) AS size,"
                 "  coalesce(sum(length(uri) + 100), 0) AS mentions FROM object WHERE" LEAVING
                 ") gone"
                 " LEFT JOIN revision ON number =" LATEST " WHERE come.count + gone.count > 0",
                 sql_time(now)));
    db_queue(database, SQL("UPDATE object SET added =" LATEST " WHERE added IS NULL"));
    db_queue(database, SQL("UPDATE object SET removed =" LATEST " WHERE" LEAVING));
    choose_deltas(database, deltas_since);

    /* A writer reads in one snapshot, so it cannot miss these. */
    db_queue(database, SQL("DELETE FROM object WHERE removed <"
                           " (SELECT first_delta FROM revision WHERE number =" LATEST ")"));
    db_queue(database, SQL("DELETE FROM revision WHERE number = ANY (ARRAY(SELECT number FROM"
                           " (SELECT * FROM revision ORDER BY number LIMIT 10) oldest"
                           " WHERE created_at < $1 - interval '31 days' AND number <" LATEST "))",
                           sql_time(deltas_since)));
}

void store_revision_new_session(db *database, time_t now)
{
    db_queue(database,
             SQL("INSERT INTO revision (number, created_at, modified_at, objects, snapshot_size,"
                 " first_delta) SELECT number + 1, $1,"
                 " greatest($1, modified_at) + interval '1 second', objects, snapshot_size,"
                 " number + 2 FROM revision WHERE number =" LATEST,
                 sql_time(now)));
}

bool store_revision_latest(db *database, int64_t *number, struct error *error)
{
    return db_row(database, SQL("SELECT" LATEST), INTO(number), NULL, error);
}

#define REVISION \
    "SELECT number, session, serial, secret, modified_at, objects FROM revision WHERE number"

static void read_revision(const struct rows *rows, size_t index, struct revision *revision)
{
    row_read(rows, index,
             INTO(&revision->number, &revision->session, &revision->serial, &revision->secret,
                  &revision->modified_at, &revision->objects));
}

bool store_revision_notification(db *database, struct revision *latest, struct revision **deltas,
                                 size_t *count, struct error *error)
{
    struct rows first;
    struct rows rows;
    *latest = (struct revision){0};
    db_queue_rows(database, &first, SQL(REVISION " =" LATEST));
    TRY(db_rows(database, &rows,
                SQL(REVISION " >= (SELECT first_delta FROM revision WHERE number =" LATEST ")"
                             " ORDER BY number DESC"),
                error));
    if (first.count)
        read_revision(&first, 0, latest);
    *deltas = arena_allocate(db_arena(database), rows.count, sizeof **deltas);
    *count = rows.count;
    for (size_t i = 0; i < rows.count; i++)
        read_revision(&rows, i, &(*deltas)[i]);
    return true;
}

bool store_revision_id(db *database, int64_t number, const char **id, struct error *error)
{
    return db_row(database, SQL("SELECT min(id) FROM revision WHERE number = $1", number), INTO(id),
                  NULL, error);
}

bool store_revision_after(db *database, int64_t number, time_t *time, struct error *error)
{
    return db_row(database, SQL("SELECT min(created_at) FROM revision WHERE number > $1", number),
                  INTO(time), NULL, error);
}

bool store_revision_check_count(db *database, int64_t number, int64_t found, struct error *error)
{
    int64_t sealed;
    TRY(db_row(database, SQL("SELECT objects FROM revision WHERE number = $1", number),
               INTO(&sealed), NULL, error));
    return found == sealed ||
           FAIL(error, ERROR_TEMPORARY,
                "the database gives %lld objects for revision %lld, which had %lld",
                (long long)found, (long long)number, (long long)sealed);
}

bool store_other_notification(db *database, const char *uri, const char **other,
                              struct error *error)
{
    return db_row(database,
                  SQL("SELECT min(notification_uri) FROM ca_key WHERE state <> 'retired'"
                      " AND remote_repository_id IS NULL AND notification_uri IS DISTINCT FROM $1",
                      uri),
                  INTO(other), NULL, error);
}
