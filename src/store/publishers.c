#include "store/publishers.h"

#include "store/query.h"

bool store_publisher_add(db *database, struct publisher *publisher, time_t now, struct error *error)
{
    const char *other;
    bool found;
    /* This mode keeps out only other enrolments. */
    db_queue(database, SQL("LOCK TABLE publisher IN SHARE UPDATE EXCLUSIVE MODE"));
    TRY(db_row(database,
               SQL("SELECT handle FROM publisher WHERE lower(handle) = ANY (ARRAY("
                   "  SELECT lower(left($1 COLLATE \"C\", n)) FROM generate_series(1, length($1)) n"
                   "  WHERE substr($1 || '/', n + 1, 1) = '/'))"
                   " OR lower(handle) > lower($1 COLLATE \"C\") || '/'"
                   " AND lower(handle) < lower($1 COLLATE \"C\") || '0'",
                   publisher->handle),
               INTO(&other), &found, error));
    if (found && strcmp(other, publisher->handle) == 0)
        return FAIL(error, ERROR_OPERATOR, "there is already a publisher %s", other);
    if (found)
        return FAIL(error, ERROR_OPERATOR,
                    "the folder of %s would overlap that of publisher %s; choose another handle "
                    "with --handle",
                    publisher->handle, other);
    return db_row(database,
                  SQL("INSERT INTO publisher (handle, ca_id, peer_id, base_uri, created_at)"
                      " VALUES ($1, $2, $3, $4, $5) RETURNING id",
                      publisher->handle, publisher->ca_id, publisher->peer_id, publisher->base_uri,
                      sql_time(now)),
                  INTO(&publisher->id), NULL, error);
}

#define FIND                                                                                 \
    "SELECT id, handle, ca_id, peer_id, tag, base_uri, coalesce(max_objects, -1),"           \
    " coalesce(max_bytes, -1), objects, bytes, refusal_key, refusal_time, refusal_signature" \
    " FROM publisher WHERE handle = $1"

bool store_publisher_find(db *database, const char *handle, bool lock, struct publisher *publisher,
                          struct error *error)
{
    bool found;
    struct presigned_refusal *refusal = &publisher->refusal;
    TRY(db_row(database, lock ? SQL(FIND " FOR NO KEY UPDATE", handle) : SQL(FIND, handle),
               INTO(&publisher->id, &publisher->handle, &publisher->ca_id, &publisher->peer_id,
                    &publisher->tag, &publisher->base_uri, &publisher->quota.objects,
                    &publisher->quota.bytes, &publisher->used.objects, &publisher->used.bytes,
                    &refusal->key, &refusal->time, &refusal->signature),
               &found, error));
    return found || FAIL(error, ERROR_MISSING, "there is no publisher \"%.255s\"", handle);
}

void store_publisher_update(db *database, const struct publisher *publisher)
{
    db_queue(database,
             SQL("UPDATE publisher SET max_objects = nullif($2, -1),"
                 " max_bytes = nullif($3, -1), tag = $4 WHERE id = $1",
                 publisher->id, publisher->quota.objects, publisher->quota.bytes, publisher->tag));
}

void store_publisher_set_usage(db *database, const struct publisher *publisher, time_t now)
{
    db_queue(database,
             SQL("UPDATE publisher SET objects = $2, bytes = $3, changed_at = $4 WHERE id = $1",
                 publisher->id, publisher->used.objects, publisher->used.bytes, sql_time(now)));
}

void store_publisher_set_refusal(db *database, int64_t id, const struct presigned_refusal *refusal)
{
    db_queue(database, SQL("UPDATE publisher SET refusal_key = $2, refusal_time = $3,"
                           " refusal_signature = $4 WHERE id = $1",
                           id, &refusal->key, sql_time(refusal->time), refusal->signature));
}

#define BELOW_BASE " WHERE uri > $1 AND uri < $1 || '~' AND NOT withdrawn AND key_id IS NULL"

void store_publisher_remove(db *database, const struct publisher *publisher)
{
    db_queue(database, SQL("UPDATE object SET withdrawn = true" BELOW_BASE, publisher->base_uri));
    db_queue(database, SQL("DELETE FROM publisher WHERE id = $1", publisher->id));
    store_peer_remove(database, publisher->peer_id);
}

bool store_publisher_default_ca(db *database, int64_t *ca_id, struct error *error)
{
    return db_row(database,
                  SQL("SELECT coalesce((SELECT id FROM ca WHERE NOT EXISTS (SELECT FROM"
                      "  resource_class WHERE ca_id = ca.id AND anchor_resources IS NOT NULL)"
                      "  ORDER BY id LIMIT 1), (SELECT min(id) FROM ca))"),
                  INTO(ca_id), NULL, error);
}

bool store_publisher_objects(db *database, const struct publisher *publisher, struct pdu **pdus,
                             size_t *count, struct error *error)
{
    struct rows rows;
    TRY(db_rows(database, &rows,
                SQL("SELECT uri, encode(hash, 'hex') FROM object" BELOW_BASE " ORDER BY uri",
                    publisher->base_uri),
                error));
    *pdus = arena_allocate(db_arena(database), rows.count, sizeof **pdus);
    *count = rows.count;
    for (size_t i = 0; i < rows.count; i++)
        row_read(&rows, i, INTO(&(*pdus)[i].uri, &(*pdus)[i].hash));
    return true;
}

bool store_occupants(db *database, const char *uris, struct occupant **occupants,
                     struct error *error)
{
    struct rows rows;
    TRY(db_rows(database, &rows,
                SQL("SELECT hash IS NOT NULL, hash, size, coalesce(modified_at,"
                    "  (SELECT max(modified_at) FROM object"
                    "   WHERE uri = at AND withdrawn AND key_id IS NULL))"
                    " FROM string_to_table($1, chr(10)) WITH ORDINALITY wanted (at, position)"
                    " LEFT JOIN LATERAL (SELECT hash, length(content) AS size, modified_at"
                    "  FROM object WHERE uri = at AND NOT withdrawn OFFSET 0) live ON true"
                    " ORDER BY position",
                    uris),
                error));
    *occupants = arena_allocate(db_arena(database), rows.count, sizeof **occupants);
    for (size_t i = 0; i < rows.count; i++) {
        struct occupant *occupant = &(*occupants)[i];
        row_read(
            &rows, i,
            INTO(&occupant->present, &occupant->hash, &occupant->size, &occupant->modified_at));
    }
    return true;
}

#define SUMMARY(max_objects, max_bytes)                                                       \
    "SELECT handle, base_uri AS sia_base, objects, bytes, coalesce(max_objects, " max_objects \
    ") AS max_objects, coalesce(max_bytes, " max_bytes ") AS max_bytes, changed_at, last_received"
#define SOURCE " FROM publisher JOIN peer ON peer.id = peer_id WHERE"

bool store_publisher_list(db *database, const struct page *page, struct usage quota, json_t **list,
                          struct error *error)
{
    return db_json(database,
                   SQL(SUMMARY("$4", "$5") SOURCE PAGE_OF("handle"), PAGE_ARGUMENTS(page),
                       quota.objects, quota.bytes),
                   list, error);
}

bool store_publisher_report(db *database, int64_t id, struct usage quota, json_t **report,
                            struct error *error)
{
    return db_json_row(
        database,
        SQL(SUMMARY("$2", "$3") ", last_sent, created_at,"
                                " (SELECT handle FROM ca WHERE id = ca_id) AS ca,"
                                " (SELECT not_after FROM peer_anchor WHERE peer_id = peer.id"
                                "  ORDER BY id DESC LIMIT 1) AS identity_not_after" SOURCE
                                " publisher.id = $1",
            id, quota.objects, quota.bytes),
        report, error);
}
