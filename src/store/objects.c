#include "store/objects.h"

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

bool store_objects_unsealed(db *database, bool *unsealed, struct error *error)
{
    return db_row(database,
                  SQL("SELECT EXISTS (SELECT FROM object WHERE added IS NULL)"
                      " OR EXISTS (SELECT FROM object WHERE withdrawn AND removed IS NULL)"),
                  INTO(unsealed), NULL, error);
}

#define CURSOR \
    "DECLARE objects BINARY NO SCROLL CURSOR FOR SELECT uri, modified_at, length(content),"
#define CONTENT_IF(wanted)                                                 \
    " CASE WHEN " wanted " AND length(content) <= 32768 THEN content END," \
    " CASE WHEN " wanted " AND length(content) > 32768 THEN id END,"

void store_objects_open(db *database, int64_t revision, int64_t known)
{
    db_queue(database,
             SQL(CURSOR CONTENT_IF("added > $2") " false, NULL::bytea FROM object"
                                                 " WHERE added BETWEEN 1 AND $1 AND (removed IS "
                                                 "NULL OR removed > $1) ORDER BY uri",
                 revision, known));
}

void store_objects_open_changes(db *database, int64_t revision)
{
    db_queue(database,
             SQL(CURSOR CONTENT_IF("true") " former IS NOT NULL, former"
                                           " FROM (SELECT * FROM object WHERE added = $1) come"
                                           " FULL JOIN (SELECT uri, hash AS former FROM object "
                                           "WHERE removed = $1) gone USING (uri)"
                                           " ORDER BY uri",
                 revision));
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
                 INTO(&object->uri, &object->modified_at, &object->size, &object->content,
                      &object->large_id, &object->replaces, &object->replaced_hash));
    }
    if (rows.count == 0)
        db_queue(database, SQL("CLOSE objects"));
    return true;
}

bool store_object_load(db *database, struct object *object, struct error *error)
{
    return !object->large_id ||
           db_row(database, SQL("SELECT content FROM object WHERE id = $1", object->large_id),
                  INTO(&object->content), NULL, error);
}
