#include "store/repositories.h"

#include "store/jobs.h"
#include "store/peers.h"
#include "store/query.h"

bool store_repository_put(db *database, struct repository *repository, time_t now,
                          struct error *error)
{
    int64_t former_peer;
    bool replaces;
    bool put;
    TRY(db_row(database,
               SQL("SELECT peer_id FROM remote_repository WHERE base_uri = $1 FOR UPDATE",
                   repository->base_uri),
               INTO(&former_peer), &replaces, error));
    TRY(db_row(database,
               SQL("INSERT INTO remote_repository AS known (ca_id, peer_id, handle, service_uri,"
                   " base_uri, notification_uri, created_at) VALUES ($1, $2, $3, $4, $5, $6, $7)"
                   " ON CONFLICT (base_uri) DO UPDATE SET ca_id = $1, peer_id = $2, handle = $3,"
                   " service_uri = $4, notification_uri = $6, left_at = NULL"
                   " WHERE known.ca_id = $1 OR known.left_at IS NOT NULL RETURNING id",
                   repository->ca_id, repository->peer_id, repository->handle,
                   repository->service_uri, repository->base_uri, repository->notification_uri,
                   sql_time(now)),
               INTO(&repository->id), &put, error));
    if (!put)
        return FAIL(error, ERROR_OPERATOR, "another CA of this installation publishes at %s",
                    repository->base_uri);
    if (replaces)
        store_peer_remove(database, former_peer);
    return true;
}

void store_repository_choose(db *database, int64_t ca_id, int64_t id)
{
    db_queue(database,
             SQL("UPDATE remote_repository SET chosen = false WHERE ca_id = $1 AND chosen", ca_id));
    db_queue(database, SQL("UPDATE remote_repository SET chosen = true WHERE id = $1", id));
}

#define IN_USE                                                                          \
    " (chosen OR EXISTS (SELECT FROM ca_key WHERE remote_repository_id = repository.id" \
    "  AND (state <> 'retired'"                                                         \
    "   OR EXISTS (SELECT FROM object WHERE key_id = ca_key.id AND added = 0 OFFSET 0))))"
#define READ                                                                                 \
    "SELECT id, ca_id, peer_id, handle, service_uri, base_uri, notification_uri," IN_USE "," \
    " left_at IS NOT NULL FROM remote_repository repository WHERE"

static bool read_one(db *database, const struct statement *statement, struct repository *repository,
                     bool *found, struct error *error)
{
    *repository = (struct repository){0};
    return db_row(database, statement,
                  INTO(&repository->id, &repository->ca_id, &repository->peer_id,
                       &repository->handle, &repository->service_uri, &repository->base_uri,
                       &repository->notification_uri, &repository->in_use, &repository->left),
                  found, error);
}

bool store_repository_chosen(db *database, int64_t ca_id, struct repository *repository,
                             struct error *error)
{
    bool found;
    return read_one(database, SQL(READ " ca_id = $1 AND chosen", ca_id), repository, &found, error);
}

bool store_repository_try_lock(db *database, int64_t id, struct repository *repository,
                               bool *locked, struct error *error)
{
    return read_one(database, SQL(READ " id = $1 FOR NO KEY UPDATE SKIP LOCKED", id), repository,
                    locked, error);
}

void store_repositories_wake(db *database, int64_t ca_id, time_t now)
{
    db_queue(database, SQL("INSERT INTO job (kind, subject, due_at) SELECT '" JOB_DELIVER
                           "', id, $2 FROM remote_repository WHERE ca_id = $1 AND left_at IS NULL",
                           ca_id, sql_time(now)));
}

void store_repositories_forget(db *database, int64_t ca_id, time_t now)
{
    db_queue(database, SQL("UPDATE remote_repository repository SET left_at = $2"
                           " WHERE ca_id = $1 AND left_at IS NULL AND NOT" IN_USE,
                           ca_id, sql_time(now)));
}

bool store_repositories_exist(db *database, bool *exist, struct error *error)
{
    return db_row(database,
                  SQL("SELECT min(id) IS NOT NULL FROM remote_repository"
                      " WHERE left_at IS NULL"),
                  INTO(exist), NULL, error);
}

/* A row that is withdrawn and not yet deleted still belongs to the state that was last sealed. */
bool store_repository_compare(db *database, int64_t id, const char *listed,
                              struct pairing **pairings, size_t *count, struct error *error)
{
    struct rows rows;
    TRY(db_rows(database, &rows,
                SQL("SELECT uri, theirs, CASE WHEN theirs IS DISTINCT FROM encode(hash, 'hex')"
                    "  THEN content END, hash IS NOT NULL, key_id, hash"
                    " FROM (SELECT uri, key_id, hash, content FROM object WHERE added = 0"
                    "  AND key_id = ANY (ARRAY(SELECT id FROM ca_key"
                    "   WHERE remote_repository_id = $1))) ours"
                    " FULL JOIN (SELECT substr(line, strpos(line, ' ') + 1) COLLATE \"C\" AS uri,"
                    "  lower(split_part(line, ' ', 1)) AS theirs"
                    "  FROM string_to_table($2, chr(10)) line WHERE line <> '') listed USING (uri)"
                    " ORDER BY uri",
                    id, listed),
                error));
    *pairings = arena_allocate(db_arena(database), rows.count, sizeof **pairings);
    *count = rows.count;
    for (size_t i = 0; i < rows.count; i++) {
        struct pairing *pairing = &(*pairings)[i];
        row_read(&rows, i,
                 INTO(&pairing->pdu.uri, &pairing->pdu.hash, &pairing->pdu.content, &pairing->ours,
                      &pairing->key, &pairing->hash));
    }
    return true;
}

bool store_repository_tenants(db *database, int64_t id, struct tenant **tenants, size_t *count,
                              struct error *error)
{
    struct rows rows;
    TRY(db_rows(database, &rows,
                SQL("SELECT id, repository_uri,"
                    " CASE WHEN refresh_at IS NOT NULL THEN entries + 1 END,"
                    " (SELECT count(*) FROM object WHERE key_id = ca_key.id AND NOT withdrawn)"
                    " FROM ca_key JOIN point ON key_id = id WHERE remote_repository_id = $1",
                    id),
                error));
    *tenants = arena_allocate(db_arena(database), rows.count, sizeof **tenants);
    *count = rows.count;
    for (size_t i = 0; i < rows.count; i++) {
        struct tenant *tenant = &(*tenants)[i];
        row_read(&rows, i,
                 INTO(&tenant->key, &tenant->repository_uri, &tenant->expected, &tenant->found));
    }
    return true;
}

bool store_delivery_put(db *database, const struct key_id *key, const struct sha256 *manifest,
                        bool filled, time_t now, bool *news, struct error *error)
{
    return db_row(database,
                  SQL("INSERT INTO delivery (key_id, manifest_hash, first_at, filled_at)"
                      " VALUES ($1, $2, $3, $4) ON CONFLICT (key_id) DO UPDATE"
                      " SET manifest_hash = $2, filled_at = coalesce(delivery.filled_at, $4)"
                      " RETURNING filled_at = $4",
                      key, manifest, sql_time(now), sql_time(filled ? now : 0)),
                  INTO(news), NULL, error);
}

void store_repository_synchronised(db *database, int64_t id, bool left, time_t now)
{
    db_queue(database,
             SQL("UPDATE remote_repository SET synchronised_at = $2, left_at = $3 WHERE id = $1",
                 id, sql_time(now), sql_time(left ? now : 0)));
}

bool store_delivery_get(db *database, const struct ca_key *key, const char *manifest_uri,
                        struct delivery *delivery, struct error *error)
{
    bool found;
    *delivery = (struct delivery){0};
    return db_row(database,
                  SQL("SELECT EXISTS (SELECT FROM object"
                      "  WHERE uri = $2 AND NOT withdrawn AND hash = manifest_hash)"
                      " AND NOT EXISTS (SELECT FROM change WHERE subject_ca_id = $3 AND uri = $4),"
                      " first_at, filled_at FROM delivery WHERE key_id = $1",
                      &key->id, manifest_uri, key->ca_id, key->certificate_uri),
                  INTO(&delivery->current, &delivery->first_at, &delivery->filled_at), &found,
                  error);
}

bool store_is_reissued(db *database, const struct ca_key *former, const char *manifest_uri,
                       const struct ca_key *successor, bool *reissued, struct error *error)
{
    return db_row(
        database,
        SQL("SELECT NOT EXISTS (SELECT FROM certificate"
            "  WHERE issuer_key = $1 AND current AND uri <> $2)"
            " AND NOT EXISTS (SELECT FROM change WHERE ca_id = $3 AND starts_with(uri, $4))"
            " AND NOT EXISTS (SELECT FROM child JOIN ca_key ON ca_key.ca_id = local_ca_id"
            "  WHERE child.ca_id = $3 AND removed_at IS NULL AND certificate IS NOT NULL"
            "  AND starts_with(certificate_uri, $5))",
            &former->id, manifest_uri, successor->ca_id, successor->repository_uri,
            former->repository_uri),
        INTO(reissued), NULL, error);
}

bool store_repositories_report(db *database, int64_t ca_id, json_t **report, struct error *error)
{
    json_t *list;
    TRY(db_json_row(database,
                    SQL("SELECT handle AS ca, coalesce((SELECT base_uri FROM remote_repository"
                        "  WHERE ca_id = $1 AND chosen), 'local') AS repository"
                        " FROM ca WHERE id = $1",
                        ca_id),
                    report, error));
    TRY(db_json(database,
                SQL("SELECT base_uri AS sia_base, handle, service_uri,"
                    " notification_uri AS rrdp_notification_uri, synchronised_at,"
                    " (SELECT max(error) FROM job WHERE subject = repository.id"
                    "  AND kind = '" JOB_DELIVER "') AS error FROM remote_repository repository"
                    " WHERE ca_id = $1 AND left_at IS NULL ORDER BY id",
                    ca_id),
                &list, error));
    json_object_set_new(*report, "servers", list);
    TRY(db_json(database,
                SQL("SELECT class.name AS class, key.id AS ski, state, repository_uri"
                    " FROM ca_key key JOIN resource_class class ON class.id = class_id"
                    " WHERE key.ca_id = $1 AND state <> 'retired'"
                    " ORDER BY class.id, key.created_at, key.id",
                    ca_id),
                &list, error));
    json_object_set_new(*report, "keys", list);
    return true;
}
