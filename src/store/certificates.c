#include "store/certificates.h"

#include "store/query.h"

void store_certificate_add(db *database, const struct issuance *issued)
{
    db_queue(database,
             SQL("INSERT INTO certificate (serial, issuer_key, subject_key, kind, not_before,"
                 " not_after, uri, terms, resources, der, signed_object)"
                 " VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)",
                 &issued->serial, &issued->issuer_key, &issued->subject_key, issued->kind,
                 sql_time(issued->not_before), sql_time(issued->not_after), issued->uri,
                 issued->terms, issued->resources, issued->der, issued->signed_object));
}

#define REVOKE "UPDATE certificate SET current = false, revoked_at = $2, revocation_reason = $3"

void store_certificate_revoke(db *database, const struct serial *serial, time_t now,
                              enum revocation_reason reason)
{
    db_queue(database, SQL(REVOKE " WHERE serial = $1 AND revoked_at IS NULL", serial,
                           sql_time(now), (int)reason));
}

void store_certificates_supersede(db *database, int64_t ca_id, struct bytes serials, time_t now)
{
    db_queue(database,
             SQL("WITH revoked AS (" REVOKE " WHERE revoked_at IS NULL AND serial = ANY (ARRAY("
                 "  SELECT substr($1, at, 20) FROM generate_series(1, length($1), 20) at))"
                 "  RETURNING uri)"
                 " INSERT INTO change (ca_id, uri, created_at) SELECT $4, uri, $2 FROM revoked",
                 serials, sql_time(now), (int)REASON_SUPERSEDED, ca_id));
}

void store_certificate_revoke_at(db *database, const char *uri, time_t now,
                                 enum revocation_reason reason)
{
    db_queue(database, SQL(REVOKE " WHERE uri = $1 AND current", uri, sql_time(now), (int)reason));
}

void store_certificate_revoke_subject(db *database, const struct key_id *issuer_key,
                                      const struct key_id *subject_key, time_t now,
                                      enum revocation_reason reason)
{
    db_queue(database, SQL(REVOKE " WHERE subject_key = $1 AND issuer_key = $4"
                                  " AND revoked_at IS NULL AND not_after >= $2",
                           subject_key, sql_time(now), (int)reason, issuer_key));
}

void store_certificate_replace(db *database, const struct key_id *subject_key, const char *kind)
{
    db_queue(database, SQL("UPDATE certificate SET current = false"
                           " WHERE subject_key = $1 AND current AND kind = $2",
                           subject_key, kind));
}

bool store_revocations(db *database, const struct key_id *issuer_key, time_t now,
                       struct revocation **revocations, size_t *count, struct error *error)
{
    struct rows rows;
    TRY(db_rows(database, &rows,
                SQL("SELECT serial, least(revoked_at, $2) FROM certificate"
                    " WHERE issuer_key = $1 AND revoked_at IS NOT NULL AND not_after >= $2"
                    " AND NOT EXISTS (SELECT FROM object"
                    "  WHERE object.serial = certificate.serial AND NOT withdrawn OFFSET 0)"
                    " ORDER BY serial",
                    issuer_key, sql_time(now)),
                error));
    *revocations = arena_allocate(db_arena(database), rows.count, sizeof **revocations);
    *count = rows.count;
    for (size_t i = 0; i < rows.count; i++)
        row_read(&rows, i, INTO(&(*revocations)[i].serial, &(*revocations)[i].time));
    return true;
}
