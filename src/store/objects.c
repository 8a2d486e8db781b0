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

bool store_objects_count(db *database, int64_t *count, struct error *error)
{
    /* Each part has an index that answers it, which `added > 0 AND removed IS NULL` has not. */
    return db_row(database,
                  SQL("SELECT (SELECT count(*) FROM object WHERE NOT withdrawn)"
                      " - (SELECT count(*) FILTER (WHERE NOT withdrawn) FROM object"
                      "  WHERE added IS NULL OR added = 0)"
                      " + (SELECT count(*) FILTER (WHERE added > 0) FROM object"
                      "  WHERE withdrawn AND removed IS NULL)"),
                  INTO(count), NULL, error);
}

/* Larger content comes one object at a time. */
#define LARGE 32768
#define CURSOR                                                                                  \
    "DECLARE objects BINARY NO SCROLL CURSOR FOR SELECT uri, modified_at, length(content), id," \
    " added, hash,"

void store_objects_open(db *database, int64_t known)
{
    if (known)
        db_queue(database,
                 SQL(CURSOR
                     " NULL::bytea, false, false, NULL::bytea"
                     " FROM (SELECT * FROM object WHERE added > $1 AND removed IS NULL) come"
                     " FULL JOIN (SELECT uri FROM object WHERE removed > $1 AND added <= $1) gone"
                     " USING (uri) ORDER BY uri",
                     known));
    else
        db_queue(database, SQL(CURSOR " NULL::bytea, false, false, NULL::bytea FROM object"
                                      " WHERE added > 0 AND removed IS NULL ORDER BY uri"));
}

void store_objects_open_changes(db *database, int64_t revision)
{
    db_queue(database,
             SQL(CURSOR
                 " CASE WHEN length(content) <= $2 THEN content END, length(content) > $2,"
                 " former IS NOT NULL, former FROM (SELECT * FROM object WHERE added = $1) come"
                 " FULL JOIN (SELECT uri, hash AS former FROM object WHERE removed = $1) gone"
                 " USING (uri) ORDER BY uri",
                 revision, LARGE));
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
                 INTO(&object->uri, &object->modified_at, &object->size, &object->id,
                      &object->added, &object->hash, &object->content, &object->is_large,
                      &object->replaces, &object->replaced_hash));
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

bool store_objects_get(db *database, struct object *const *objects, size_t count,
                       struct error *error)
{
    struct rows rows;
    if (count == 0)
        return true;
    int64_t *ids = arena_allocate(db_arena(database), count, sizeof *ids);
    for (size_t i = 0; i < count; i++)
        ids[i] = objects[i]->id;
    TRY(db_rows(database, &rows,
                SQL("SELECT content FROM unnest($1) WITH ORDINALITY wanted (number, place),"
                    " LATERAL (SELECT content FROM object WHERE id = number OFFSET 0) found"
                    " ORDER BY place",
                    sql_numbers(database, ids, count)),
                error));
    if (rows.count != count)
        return FAIL(error, ERROR_TEMPORARY, "the database gives %zu of %zu objects", rows.count,
                    count);
    for (size_t i = 0; i < count; i++)
        row_read(&rows, i, INTO(&objects[i]->content));
    return true;
}

bool store_objects_fill(db *database, struct object *objects, size_t count, int64_t known,
                        struct error *error)
{
    struct object **wanted = arena_allocate(db_arena(database), count, sizeof(struct object *));
    size_t wanted_count = 0;
    for (struct object *object = objects; object < objects + count; object++) {
        object->is_large = object->added > known && object->size > LARGE;
        if (object->added > known && !object->is_large)
            wanted[wanted_count++] = object;
    }
    return store_objects_get(database, wanted, wanted_count, error);
}
