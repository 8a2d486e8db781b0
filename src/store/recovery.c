#include "store/recovery.h"

#include "store/query.h"

bool store_signed_by_resource_keys(db *database, const struct serial *after,
                                   struct recorded **found, size_t *count, struct error *error)
{
    struct rows rows;
    TRY(db_rows(
        database, &rows,
        SQL("SELECT serial, issuer_key, not_before, der FROM certificate WHERE serial > $1"
            " AND (SELECT NOT offline FROM ca_key JOIN resource_class class ON class.id = class_id"
            "  WHERE ca_key.id = issuer_key) ORDER BY serial LIMIT 2000",
            after),
        error));
    *found = arena_allocate(db_arena(database), rows.count, sizeof **found);
    *count = rows.count;
    for (size_t i = 0; i < rows.count; i++)
        row_read(&rows, i,
                 INTO(&(*found)[i].serial, &(*found)[i].issuer_key, &(*found)[i].not_before,
                      &(*found)[i].der));
    return true;
}

#define SECONDS_SINCE(time) " (greatest(extract(epoch FROM $1 - " time "), 0)::bigint + 1)"
#define ONLINE \
    " purpose = 'resource' AND NOT (SELECT offline FROM resource_class WHERE id = class_id)"

bool store_counters_leap(db *database, time_t now, int64_t *points, struct error *error)
{
    /* A key may have had its first manifest after the backup. */
    db_queue(database,
             SQL("INSERT INTO point (key_id, number, first_update, this_update, next_update,"
                 " resources, entries, size) SELECT id, 0, $1, created_at, created_at, '', 0, 0"
                 " FROM ca_key WHERE" ONLINE " ON CONFLICT DO NOTHING",
                 sql_time(now)));
    db_queue(
        database,
        SQL("UPDATE identity SET crl_next_update = least(crl_next_update, $1 + interval '1 hour'),"
            " crl_number = crl_number +" SECONDS_SINCE(
                "(SELECT created_at FROM ca_key WHERE id = anchor_key)"),
            sql_time(now)));
    db_queue(
        database,
        SQL("INSERT INTO job (kind, subject, due_at) SELECT 'identity', ca_id, $1 FROM identity",
            sql_time(now)));
    return db_row(
        database,
        SQL("WITH moved AS (UPDATE point SET number = number +" SECONDS_SINCE(
                "this_update") ","
                               " this_update = greatest(this_update, $1),"
                               " refresh_at = CASE WHEN refresh_at IS NOT NULL THEN $1 END"
                               " FROM ca_key WHERE id = key_id AND" ONLINE
                               " RETURNING 1) SELECT count(*) FROM moved",
            sql_time(now)),
        INTO(points), NULL, error);
}

void store_revisions_leap(db *database, int64_t on_disk, time_t now)
{
    /* Several revisions can be sealed in a second, but not a thousand. */
    db_queue(database,
             SQL("UPDATE revision SET number = greatest(number, $2) + 1000 *" SECONDS_SINCE(
                     "created_at") " WHERE number = (SELECT max(number) FROM revision)",
                 sql_time(now), on_disk));
    db_queue(database,
             SQL("DELETE FROM revision WHERE number < (SELECT max(number) FROM revision)"));
}

bool store_crl_uris(db *database, const char ***uris, size_t *count, struct error *error)
{
    struct rows rows;
    TRY(db_rows(database, &rows,
                SQL("SELECT repository_uri || upper(encode(id, 'hex')) || '.crl' FROM ca_key"
                    " WHERE remote_repository_id IS NULL AND" ONLINE),
                error));
    *uris = arena_allocate(db_arena(database), rows.count, sizeof **uris);
    *count = rows.count;
    for (size_t i = 0; i < rows.count; i++)
        row_read(&rows, i, INTO(&(*uris)[i]));
    return true;
}

bool store_unrevoked(db *database, const struct serial *serial, struct unrevoked *certificate,
                     bool *found, struct error *error)
{
    /* A manifest's own certificate is revoked by its successor anyway. */
    return db_row(
        database,
        SQL("SELECT uri, subject_key, (SELECT ca_id FROM ca_key WHERE id = issuer_key),"
            " (SELECT child_id FROM child_key WHERE id = subject_key AND kind = 'ca'),"
            " (SELECT intent_id FROM intent_certificate WHERE serial = $1) FROM certificate"
            " WHERE serial = $1 AND revoked_at IS NULL AND kind <> 'manifest'",
            serial),
        INTO(&certificate->uri, &certificate->subject_key, &certificate->ca_id,
             &certificate->child_id, &certificate->intent_id),
        found, error);
}

void store_backing_retire(db *database, const struct key_id *key)
{
    db_queue(database, SQL("INSERT INTO backing (key_id, evidence_id, retired) VALUES ($1, 0, true)"
                           " ON CONFLICT (key_id) DO UPDATE SET retired = true",
                           key));
}

void store_intent_refresh(db *database, int64_t id)
{
    db_queue(database, SQL("UPDATE intent SET basis = '' WHERE id = $1", id));
}

void store_intent_abandon(db *database, int64_t id)
{
    db_queue(database,
             SQL("UPDATE intent SET wanted = false WHERE id = $1 AND basis <> '' AND NOT EXISTS"
                 " (SELECT FROM intent_certificate JOIN certificate USING (serial)"
                 "  WHERE intent_id = $1 AND current)",
                 id));
}
