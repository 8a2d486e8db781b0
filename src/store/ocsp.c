#include "store/ocsp.h"

#include "store/certificates.h"
#include "store/key_rows.h"

#define ISSUING " purpose IN ('resource', 'bpki-anchor')"

/* $2 is the serial and $3 the time. */
#define STATUS(match)                                                                              \
    SQL("SELECT key.name, key.id, ca_id,"                                                          \
        " CASE ocsp_signer WHEN 'trusted' THEN 0 ELSE own_responder(key.id, ocsp_signer, $3) END," \
        " serial IS NOT NULL, revoked_at, revocation_reason, compromised_at, invalid_since,"       \
        " key.created_at FROM ca_key key JOIN ca ON ca.id = ca_id LEFT JOIN LATERAL"               \
        " (SELECT serial, issuer_key, revoked_at, revocation_reason FROM certificate"              \
        "  WHERE serial = $2 OFFSET 0) found ON issuer_key = key.id"                               \
        " WHERE" ISSUING " AND " match " = $1",                                                    \
        question->key_hash, &question->serial, sql_time(now))
#define BITS "(substr(public_key, 25))"

static void queue_status(db *database, const struct ocsp_question *question, time_t now,
                         struct rows *rows)
{
    switch (question->hash ? question->key_hash.size * 8 : 0) {
    case 160:
        db_queue_rows(database, rows, STATUS("key.id"));
        break;
    case 224:
        db_queue_rows(database, rows, STATUS("sha224" BITS));
        break;
    case 256:
        db_queue_rows(database, rows, STATUS("sha256" BITS));
        break;
    case 384:
        db_queue_rows(database, rows, STATUS("sha384" BITS));
        break;
    case 512:
        db_queue_rows(database, rows, STATUS("sha512" BITS));
        break;
    default:
        break;
    }
}

static void read_status(const struct rows *rows, const struct ocsp_question *question,
                        struct serial_status *found)
{
    struct serial_status row = {.ours = true, .answer.cert_id = question->cert_id};
    struct ocsp_answer *answer = &row.answer;
    struct bytes name;
    int64_t responder;
    time_t compromised_at;
    found->answer.cert_id = question->cert_id;
    if (rows->count == 0)
        return;
    row_read(rows, 0,
             INTO(&name, &row.issuer, &row.ca_id, &responder, &answer->known, &answer->revoked_at,
                  &answer->reason, &compromised_at, &answer->invalid_since,
                  &answer->archive_cutoff));
    row.responder = (enum responder_kind)responder;
    /* RFC 6960 2.7 */
    if (answer->known && compromised_at &&
        (!answer->revoked_at || answer->revoked_at >= compromised_at)) {
        answer->revoked_at = compromised_at;
        answer->reason = REASON_CA_COMPROMISE;
    }
    if (ocsp_question_names(question, name))
        *found = row;
}

bool store_ocsp_status(db *database, const struct ocsp_request *request, time_t now,
                       struct serial_status **found, struct error *error)
{
    struct rows *rows = arena_allocate(db_arena(database), request->count, sizeof *rows);
    for (size_t i = 0; i < request->count; i++)
        queue_status(database, &request->questions[i], now, &rows[i]);
    TRY(db_flush(database, error));
    *found = arena_allocate(db_arena(database), request->count, sizeof **found);
    for (size_t i = 0; i < request->count; i++)
        read_status(&rows[i], &request->questions[i], &(*found)[i]);
    return true;
}

bool store_ocsp_crl(db *database, const struct key_id *issuer, const struct serial *serial,
                    struct ocsp_answer *answer, struct error *error)
{
    bool listed;
    /* Strictly later: within one second, either may have come first. */
    return db_row(
        database,
        SQL("SELECT repository_uri || upper(encode(key_id, 'hex')) || '.crl', number, this_update"
            " FROM point JOIN ca_key ON ca_key.id = key_id JOIN certificate ON serial = $2"
            " WHERE key_id = $1 AND refresh_at IS NOT NULL AND revoked_at < this_update"
            " AND certificate.not_after >= this_update"
            " AND NOT EXISTS (SELECT FROM object WHERE serial = $2 AND NOT withdrawn)",
            issuer, serial),
        INTO(&answer->crl_uri, &answer->crl_number, &answer->crl_time), &listed, error);
}

static bool read_responder(db *database, const struct statement *statement,
                           struct responder *responder, struct error *error)
{
    bool found;
    *responder = (struct responder){0};
    return db_row(database, statement,
                  INTO(&responder->key, &responder->certificate, &responder->not_after), &found,
                  error);
}

bool store_responder_trusted(db *database, int64_t ca_id, bool inherit, struct responder *responder,
                             struct error *error)
{
    return read_responder(
        database,
        SQL("WITH RECURSIVE above (id, depth) AS (SELECT $1, 0 UNION ALL SELECT ca_id, depth + 1"
            "  FROM above JOIN child ON local_ca_id = above.id AND removed_at IS NULL WHERE $2)"
            " SELECT key.id, certificate, not_after FROM (SELECT * FROM above"
            /* A CA that was removed from its parent still has certificates to answer for. */
            "  UNION ALL SELECT min(id), 1000 FROM ca WHERE $2) candidate"
            " JOIN ca_key key ON ca_id = candidate.id AND purpose = 'ocsp' AND state = 'active'"
            " ORDER BY depth, ca_id LIMIT 1",
            ca_id, inherit),
        responder, error);
}

bool store_responder_delegated(db *database, const struct key_id *issuer,
                               struct responder *responder, struct error *error)
{
    return read_responder(database,
                          SQL("SELECT subject_key, der, not_after FROM delegation"
                              " JOIN certificate USING (serial) WHERE delegation.issuer_key = $1",
                              issuer),
                          responder, error);
}

void store_delegation_put(db *database, const struct key_id *issuer, const struct serial *serial)
{
    db_queue(database, SQL("UPDATE certificate SET current = false"
                           " WHERE serial = (SELECT serial FROM delegation WHERE issuer_key = $1)",
                           issuer));
    db_queue(database, SQL("INSERT INTO delegation (issuer_key, serial) VALUES ($1, $2)"
                           " ON CONFLICT (issuer_key) DO UPDATE SET serial = $2",
                           issuer, serial));
}

bool store_ocsp_issuers(db *database, int64_t ca_id, struct ca_key **keys, size_t *count,
                        struct error *error)
{
    struct rows rows;
    TRY(db_rows(database, &rows,
                SQL("SELECT" KEY_COLUMNS " FROM ca_key key WHERE ca_id = $1"
                    " AND own_responder(key.id, 'ca', NULL) = 2"
                    " ORDER BY state, class_id",
                    ca_id),
                error));
    *keys = arena_allocate(db_arena(database), rows.count, sizeof **keys);
    *count = rows.count;
    for (size_t i = 0; i < rows.count; i++)
        key_read(&rows, i, &(*keys)[i]);
    return true;
}

bool store_ocsp_signer(db *database, int64_t ca_id, const char **mode, struct error *error)
{
    return db_row(database, SQL("SELECT ocsp_signer FROM ca WHERE id = $1", ca_id), INTO(mode),
                  NULL, error);
}

void store_ocsp_set_signer(db *database, int64_t ca_id, const char *mode)
{
    db_queue(database, SQL("UPDATE ca SET ocsp_signer = $2 WHERE id = $1", ca_id, mode));
}

void store_ocsp_wake(db *database, int64_t ca_id, time_t now)
{
    db_queue(database,
             SQL("INSERT INTO job (kind, subject, due_at) SELECT '" JOB_RESPONDER "', id, $2"
                 " FROM ca WHERE id = $1 AND ocsp_signer = 'delegated'",
                 ca_id, sql_time(now)));
}

bool store_key_compromise(db *database, int64_t ca_id, const struct key_id *key, time_t since,
                          time_t now, struct error *error)
{
    bool found;
    TRY(db_row(database,
               SQL("UPDATE ca_key SET compromised_at = coalesce(compromised_at, $4),"
                   " invalid_since = least(invalid_since, $3)"
                   " WHERE id = $2 AND ca_id = $1 AND" ISSUING " RETURNING true",
                   ca_id, key, sql_time(since), sql_time(now)),
               INTO(), &found, error));
    return found ||
           FAIL(error, ERROR_MISSING, "the CA has no issuing key %s", key_id_text(key).text);
}
