#include "store/bundles.h"

#include "store/query.h"

bool store_bundle_get(db *database, int64_t class_id, bool imported, struct stored_bundle *bundle,
                      struct error *error)
{
    bool found;
    *bundle = (struct stored_bundle){0};
    return db_row(database,
                  SQL("SELECT sequence, content, response FROM offline_bundle"
                      " WHERE class_id = $1 AND (response IS NOT NULL OR NOT $2)"
                      " ORDER BY sequence DESC LIMIT 1",
                      class_id, imported),
                  INTO(&bundle->sequence, &bundle->content, &bundle->response), &found, error);
}

void store_bundle_put(db *database, int64_t class_id, const struct stored_bundle *bundle)
{
    db_queue(database, SQL("INSERT INTO offline_bundle (class_id, sequence, content, response)"
                           " VALUES ($1, $2, $3, $4) ON CONFLICT (class_id, sequence)"
                           " DO UPDATE SET response = $4",
                           class_id, bundle->sequence, bundle->content, bundle->response));
}

bool store_bundle_revocations(db *database, const struct key_id *key, time_t now,
                              struct signed_earlier **found, size_t *count, struct error *error)
{
    struct rows rows;
    TRY(db_rows(
        database, &rows,
        SQL("SELECT serial, revoked_at, der, not_after, (SELECT handle FROM child_key"
            " JOIN child ON child.id = child_id WHERE child_key.id = subject_key) FROM certificate"
            " WHERE issuer_key = $1 AND not_after >= $2 AND (revoked_at IS NOT NULL"
            " OR (current AND kind NOT IN ('ca', 'anchor'))) ORDER BY serial",
            key, sql_time(now)),
        error));
    *found = arena_allocate(db_arena(database), rows.count, sizeof **found);
    *count = rows.count;
    for (size_t i = 0; i < rows.count; i++)
        row_read(&rows, i,
                 INTO(&(*found)[i].serial, &(*found)[i].revoked_at, &(*found)[i].der,
                      &(*found)[i].not_after, &(*found)[i].child));
    return true;
}

bool store_bundle_children(db *database, int64_t class_id, int64_t **ids, size_t *count,
                           struct error *error)
{
    return db_numbers(
        database,
        SQL("SELECT DISTINCT child_id FROM child_key JOIN child ON child.id = child_id"
            " WHERE ca_id = (SELECT ca_id FROM resource_class WHERE id = $1)"
            " AND removed_at IS NULL AND class_id = $1 ORDER BY 1",
            class_id),
        ids, count, error);
}

#define LISTED " (SELECT substr($2, at, 20) FROM generate_series(1, length($2), 20) at)"

void store_bundle_publish(db *database, const struct key_id *key, struct bytes listed)
{
    db_queue(database, SQL("UPDATE object SET withdrawn = true WHERE key_id = $1 AND NOT withdrawn"
                           " AND (serial IS NULL OR serial NOT IN" LISTED ")",
                           key, listed));
    db_queue(database, SQL("INSERT INTO object (uri, key_id, serial, hash, modified_at, content)"
                           " SELECT uri, $1, serial, sha256(der), not_before, der FROM certificate"
                           " WHERE serial IN" LISTED " ON CONFLICT DO NOTHING",
                           key, listed));
}
