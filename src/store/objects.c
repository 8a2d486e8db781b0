#include "store/objects.h"

#include "store/jobs.h"
#include "store/query.h"

void store_object_add(db *database, const struct object *object)
{
    db_queue(database, SQL("INSERT INTO object (uri, key_id, serial, hash, modified_at, content)"
                           " VALUES ($1, $2, $3, sha256($5), $4, $5)",
                           object->uri, object->key_id, object->serial,
                           sql_time(object->modified_at), object->content));
}

void store_object_withdraw(db *database, const char *uri)
{
    db_queue(database,
             SQL("UPDATE object SET withdrawn = true WHERE uri = $1 AND NOT withdrawn", uri));
}

void store_objects_withdraw(db *database, const struct key_id *key)
{
    db_queue(database,
             SQL("UPDATE object SET withdrawn = true WHERE key_id = $1 AND NOT withdrawn", key));
}

#define UNSEALED                                        \
    " (EXISTS (SELECT FROM object WHERE added IS NULL)" \
    " OR EXISTS (SELECT FROM object WHERE withdrawn AND removed IS NULL))"
#define REMOTE \
    " ca_key.id = key_id AND remote_repository_id IS NOT NULL RETURNING remote_repository_id"
#define LATEST " (SELECT max(number) FROM revision)"

bool store_objects_unsealed(db *database, bool *unsealed, struct error *error)
{
    return db_row(database, SQL("SELECT" UNSEALED), INTO(unsealed), NULL, error);
}

void store_revision_seal(db *database, time_t now)
{
    db_queue(database, SQL("LOCK TABLE object IN EXCLUSIVE MODE"));
    db_queue(database, SQL("WITH come AS (UPDATE object SET added = 0 FROM ca_key"
                           "  WHERE added IS NULL AND NOT withdrawn AND" REMOTE "),"
                           " gone AS (DELETE FROM object USING ca_key WHERE withdrawn AND removed "
                           "IS NULL AND" REMOTE ")"
                           " INSERT INTO job (kind, subject, due_at) SELECT '" JOB_DELIVER
                           "', remote_repository_id, $1"
                           " FROM (TABLE come UNION TABLE gone) changed",
                           sql_time(now)));
    db_queue(database, SQL("DELETE FROM object WHERE added IS NULL AND withdrawn"));
    db_queue(database, SQL("INSERT INTO revision (number, created_at)"
                           " SELECT coalesce(" LATEST ", 0) + 1, $1 WHERE" UNSEALED,
                           sql_time(now)));
    db_queue(database, SQL("UPDATE object SET added =" LATEST " WHERE added IS NULL"));
    db_queue(database,
             SQL("UPDATE object SET removed =" LATEST " WHERE withdrawn AND removed IS NULL"));
}

void store_revisions_forget(db *database, time_t time)
{
    db_queue(database, SQL("DELETE FROM object WHERE removed <= (SELECT number FROM revision"
                           " WHERE created_at < $1 ORDER BY number DESC LIMIT 1)",
                           sql_time(time)));
    db_queue(database, SQL("DELETE FROM revision WHERE number = ANY (ARRAY(SELECT number FROM"
                           " (SELECT * FROM revision ORDER BY number LIMIT 10) oldest"
                           " WHERE created_at < $1 - interval '31 days' AND number <" LATEST "))",
                           sql_time(time)));
}

bool store_revision_id(db *database, int64_t number, const char **id, struct error *error)
{
    return db_row(database, SQL("SELECT min(id) FROM revision WHERE number = $1", number), INTO(id),
                  NULL, error);
}

bool store_revision_latest(db *database, int64_t *number, struct error *error)
{
    return db_row(database, SQL("SELECT" LATEST), INTO(number), NULL, error);
}

bool store_revision_after(db *database, int64_t number, time_t *time, struct error *error)
{
    return db_row(database, SQL("SELECT min(created_at) FROM revision WHERE number > $1", number),
                  INTO(time), NULL, error);
}

void store_objects_open(db *database, int64_t revision, int64_t known)
{
    db_queue(database,
             SQL("DECLARE objects BINARY NO SCROLL CURSOR FOR"
                 " SELECT uri, modified_at, CASE WHEN added > $2 THEN content END,"
                 " length(content)"
                 " FROM object WHERE added BETWEEN 1 AND $1 AND (removed IS NULL OR removed > $1)"
                 " ORDER BY uri",
                 revision, known));
}

bool store_objects_next(db *database, struct object **objects, size_t *count, struct error *error)
{
    struct rows rows;
    TRY(db_rows(database, &rows, SQL("FETCH 500 FROM objects"), error));
    *objects = arena_allocate(db_arena(database), rows.count, sizeof **objects);
    *count = rows.count;
    for (size_t i = 0; i < rows.count; i++) {
        struct object *object = &(*objects)[i];
        row_read(&rows, i,
                 INTO(&object->uri, &object->modified_at, &object->content, &object->size));
    }
    return true;
}
