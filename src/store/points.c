#include "store/points.h"

#include "store/key_rows.h"

void store_points_lock(db *database)
{
    /* Unlike an advisory lock this takes no snapshot, so the waiter sees the last holder's work. */
    db_queue(database, SQL("LOCK TABLE point IN EXCLUSIVE MODE"));
}

bool store_points(db *database, int64_t ca_id, struct point **points, size_t *count,
                  struct error *error)
{
    struct rows rows;
    TRY(db_rows(database, &rows,
                SQL("SELECT" KEY_COLUMNS ", number, this_update, next_update, refresh_at,"
                    " point.certificate_uri, point.resources, entries, size, first_update,"
                    " (SELECT offline FROM resource_class WHERE id = class_id)"
                    " FROM ca_key key LEFT JOIN point ON key_id = id WHERE ca_id = $1"
                    " AND purpose = 'resource' AND (state <> 'retired' OR refresh_at IS NOT NULL)"
                    " ORDER BY created_at, id",
                    ca_id),
                error));
    *points = arena_allocate(db_arena(database), rows.count, sizeof **points);
    *count = rows.count;
    for (size_t i = 0; i < rows.count; i++) {
        struct point *point = &(*points)[i];
        key_read(&rows, i, &point->key);
        row_read_from(&rows, i, KEY_COLUMN_COUNT,
                      INTO(&point->number, &point->this_update, &point->next_update,
                           &point->refresh_at, &point->certificate_uri, &point->resources,
                           &point->entries, &point->size, &point->first_update, &point->offline));
    }
    return true;
}

void store_point_put(db *database, const struct point *point)
{
    db_queue(database,
             SQL("INSERT INTO point (key_id, number, this_update, next_update, refresh_at,"
                 " certificate_uri, resources, entries, size, first_update)"
                 " VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $3) ON CONFLICT (key_id) DO UPDATE"
                 " SET number = $2, this_update = $3, next_update = $4, refresh_at = $5,"
                 " certificate_uri = $6, resources = $7, entries = $8, size = $9",
                 &point->key.id, point->number, sql_time(point->this_update),
                 sql_time(point->next_update), sql_time(point->refresh_at), point->certificate_uri,
                 point->resources, point->entries, point->size));
}

bool store_point_is_sealed(db *database, const struct key_id *key, bool *sealed,
                           struct error *error)
{
    return db_row(
        database,
        SQL("SELECT NOT EXISTS (SELECT FROM object WHERE added IS NULL AND key_id = $1)", key),
        INTO(sealed), NULL, error);
}

bool store_point_count(db *database, const struct key_id *key, int64_t *count, struct error *error)
{
    return db_row(database,
                  SQL("SELECT count(*) FROM object WHERE key_id = $1 AND NOT withdrawn", key),
                  INTO(count), NULL, error);
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(((const struct manifest_entry *)a)->name,
                  ((const struct manifest_entry *)b)->name);
}

bool store_point_entries(db *database, const struct ca_key *key, struct manifest_entry **entries,
                         size_t *count, struct error *error)
{
    struct rows rows;
    TRY(db_rows(database, &rows,
                SQL("SELECT uri, hash FROM object WHERE key_id = $1 AND NOT withdrawn", &key->id),
                error));
    *entries = arena_allocate(db_arena(database), rows.count, sizeof **entries);
    *count = rows.count;
    /* Cutting and sorting the names would take PostgreSQL longer than finding them. */
    size_t folder = strlen(key->repository_uri);
    for (size_t i = 0; i < rows.count; i++) {
        struct manifest_entry *entry = &(*entries)[i];
        row_read(&rows, i, INTO(&entry->name, &entry->hash));
        entry->name += strnlen(entry->name, folder);
    }
    qsort(*entries, rows.count, sizeof **entries, compare_names);
    return true;
}
