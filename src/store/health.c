#include "store/health.h"

#include "store/query.h"

#define ROLE_NUMBER "(hashtext($2) & 2147483647)"
#define PRESENT                                                                         \
    " FROM pg_locks WHERE locktype = 'advisory' AND classid = $1::oid AND objsubid = 2" \
    " AND objid = " ROLE_NUMBER "::oid"                                                 \
    " AND database = (SELECT oid FROM pg_database WHERE datname = current_database())"

bool store_presence_announce(db *database, const char *role, struct error *error)
{
    db_queue(database, SQL("SELECT pg_advisory_lock_shared($1::int, " ROLE_NUMBER ")"
                           " WHERE NOT EXISTS (SELECT" PRESENT " AND pid = pg_backend_pid())",
                           LOCK_PRESENCE, role));
    return db_flush(database, error);
}

bool store_presence_count(db *database, const char *role, int64_t *count, struct error *error)
{
    return db_row(database, SQL("SELECT count(*)" PRESENT, LOCK_PRESENCE, role), INTO(count), NULL,
                  error);
}

#define PEER_IDENTITY(what, table)                                                    \
    " UNION ALL (SELECT '" what " identity', ca_id, NULL, not_after FROM peer_anchor" \
    "  JOIN " table " USING (peer_id) WHERE accepted_until IS NULL ORDER BY 4 LIMIT 1)"

bool store_expiries(db *database, struct expiry **expiries, size_t *count, struct error *error)
{
    struct rows rows;
    TRY(db_rows(
        database, &rows,
        SQL("SELECT what, ca.handle, child, time, what NOT LIKE '% identity' FROM ("
            " (SELECT 'manifest and CRL', ca_id, NULL, next_update FROM point"
            "  JOIN ca_key ON id = key_id WHERE refresh_at < next_update ORDER BY 4 LIMIT 1)"
            " UNION ALL (SELECT '" OFFLINE_MANIFEST "', ca_id, NULL, next_update FROM point"
            "  JOIN ca_key ON id = key_id WHERE refresh_at >= next_update ORDER BY 4 LIMIT 1)"
            " UNION ALL (SELECT 'BPKI CRL', ca_id, NULL, crl_next_update FROM identity"
            "  ORDER BY 4 LIMIT 1)"
            " UNION ALL (SELECT DISTINCT ON (purpose) CASE purpose"
            "  WHEN 'resource' THEN 'CA certificate' WHEN 'bpki-anchor' THEN 'BPKI anchor'"
            "  WHEN 'bpki-message' THEN 'BPKI certificate' ELSE 'OCSP certificate' END,"
            "  ca_id, NULL, not_after FROM ca_key WHERE state <> 'retired'"
            "  AND certificate IS NOT NULL ORDER BY purpose, not_after)"
            " UNION ALL (SELECT 'child certificate', ca_id, handle, not_after FROM"
            "  (SELECT subject_key, not_after FROM certificate WHERE current AND kind = 'ca'"
            "   ORDER BY not_after LIMIT 1) soonest JOIN child_key ON child_key.id = subject_key"
            "  JOIN child ON child.id = child_id)"
            " UNION ALL (SELECT 'child identity', ca_id, handle, not_after FROM peer_anchor"
            "  JOIN child USING (peer_id) WHERE accepted_until IS NULL AND removed_at IS NULL"
            "  ORDER BY 4 LIMIT 1)"
            " UNION ALL (SELECT 'signed object', ca_id, NULL, soonest.not_after FROM"
            "  (SELECT issuer_key, not_after FROM certificate WHERE current AND kind <> 'ca'"
            "   AND uri ~ '[.](roa|asa|tak)$' ORDER BY not_after LIMIT 1) soonest"
            "  JOIN ca_key ON id = issuer_key)" PEER_IDENTITY("parent", "remote_parent")
                PEER_IDENTITY("publisher", "publisher") PEER_IDENTITY(
                    "repository", "remote_repository") ") soonest (what, ca_id, child, time) JOIN "
                                                       "ca ON ca.id = ca_id ORDER BY time, what"),
        error));
    *expiries = arena_allocate(db_arena(database), rows.count, sizeof **expiries);
    *count = rows.count;
    for (size_t i = 0; i < rows.count; i++) {
        struct expiry *expiry = &(*expiries)[i];
        row_read(&rows, i,
                 INTO(&expiry->what, &expiry->ca, &expiry->child, &expiry->time, &expiry->is_ours));
    }
    return true;
}

bool store_large_manifest(db *database, int64_t entries, int64_t size, const char **ca,
                          struct error *error)
{
    return db_row(database,
                  SQL("SELECT min(handle) FROM point JOIN ca_key ON ca_key.id = key_id"
                      " JOIN ca ON ca.id = ca_id"
                      " WHERE refresh_at IS NOT NULL AND (entries > $1 OR size > $2)",
                      entries, size),
                  INTO(ca), NULL, error);
}

bool store_alarms(db *database, time_t now, struct alarms *alarms, struct error *error)
{
    return db_row(
        database,
        SQL("SELECT (SELECT count(*) FROM import), held.*, delays.*, forgeries.* FROM"
            " (SELECT count(*) FILTER (WHERE braked),"
            "  count(*) FILTER (WHERE attempts > 0) FROM publication_delay) delays CROSS JOIN"
            " (SELECT count(*), (array_agg(arguments ->> 'ca' ORDER BY id DESC))[1] FROM audit"
            "  WHERE operation = 'forgery' AND time > $1) forgeries"
            " LEFT JOIN (SELECT handle, code FROM import JOIN ca ON ca.id = ca_id"
            "  ORDER BY import.id LIMIT 1) held ON true",
            sql_time(now - FORGERY_REMEMBERED)),
        INTO(&alarms->held_imports, &alarms->import_ca, &alarms->import_code,
             &alarms->held_withdrawals, &alarms->failed_publications, &alarms->forgeries,
             &alarms->forgery_ca),
        NULL, error);
}

bool store_token_expiry(db *database, time_t now, time_t *time, struct error *error)
{
    return db_row(database,
                  SQL("SELECT min(expires_at) FROM token WHERE revoked_at IS NULL"
                      " AND expires_at > $1",
                      sql_time(now)),
                  INTO(time), NULL, error);
}
