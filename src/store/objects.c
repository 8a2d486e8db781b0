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

#define CURSOR(wanted)                                                                          \
    "DECLARE objects BINARY NO SCROLL CURSOR FOR SELECT uri, modified_at, length(content), id," \
    " hash, CASE WHEN " wanted " AND length(content) <= 32768 THEN content END,"                \
    " " wanted " AND length(content) > 32768,"
#define IN_REVISION " added BETWEEN 1 AND $1 AND (removed IS NULL OR removed > $1)"
#define CHANGES                                               \
    " (SELECT * FROM object WHERE added = $1) come FULL JOIN" \
    " (SELECT uri, hash AS former FROM object WHERE removed = $1) gone USING (uri)"

void store_objects_open(db *database, int64_t revision, int64_t known)
{
    db_queue(database, SQL(CURSOR("added > $2") " false, NULL::bytea FROM object WHERE" IN_REVISION
                                                " ORDER BY uri",
                           revision, known));
}

void store_objects_open_changes(db *database, int64_t revision)
{
    db_queue(
        database,
        SQL(CURSOR("true") " former IS NOT NULL, former FROM" CHANGES " ORDER BY uri", revision));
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
                 INTO(&object->uri, &object->modified_at, &object->size, &object->id, &object->hash,
                      &object->content, &object->is_large, &object->replaces,
                      &object->replaced_hash));
    }
    if (rows.count == 0)
        db_queue(database, SQL("CLOSE objects"));
    return true;
}

bool store_object_load(db *database, struct object *object, struct error *error)
{
    return !object->is_large ||
           db_row(database, SQL("SELECT content FROM object WHERE id = $1", object->id),
                  INTO(&object->content), NULL, error);
}

bool store_objects_get(db *database, const int64_t *ids, size_t count, struct object **objects,
                       struct error *error)
{
    struct rows rows;
    TRY(db_rows(database, &rows,
                SQL("SELECT uri, content FROM unnest($1) WITH ORDINALITY wanted (number, place),"
                    " LATERAL (SELECT uri, content FROM object WHERE id = number OFFSET 0) found"
                    " ORDER BY place",
                    sql_numbers(database, ids, count)),
                error));
    if (rows.count != count)
        return FAIL(error, ERROR_TEMPORARY, "the database gives %zu of %zu objects", rows.count,
                    count);
    *objects = arena_allocate(db_arena(database), count, sizeof **objects);
    for (size_t i = 0; i < count; i++)
        row_read(&rows, i, INTO(&(*objects)[i].uri, &(*objects)[i].content));
    return true;
}
