#include "store/parents.h"

#include "protocol/message.h"
#include "store/jobs.h"
#include "store/query.h"

bool store_parent_add(db *database, struct remote_parent *parent, time_t now, struct error *error)
{
    const char *twin;
    bool found;
    TRY(db_row(database,
               SQL("SELECT name FROM remote_parent WHERE ca_id = $1 AND removed_at IS NULL"
                   " AND service_uri = $2 AND parent_handle = $3 AND child_handle = $4",
                   parent->ca_id, parent->service_uri, parent->parent_handle, parent->child_handle),
               INTO(&twin), &found, error));
    if (found)
        return FAIL(error, ERROR_OPERATOR, "CA %s already has this parent, as %s",
                    parent->ca_handle, twin);
    TRY(db_row(database,
               SQL("INSERT INTO remote_parent (ca_id, name, peer_id, service_uri, parent_handle,"
                   " child_handle, tolerance, created_at) VALUES ($1, $2, $3, $4, $5, $6, $7, $8)"
                   " ON CONFLICT DO NOTHING RETURNING id",
                   parent->ca_id, parent->name, parent->peer_id, parent->service_uri,
                   parent->parent_handle, parent->child_handle, parent->tolerance, sql_time(now)),
               INTO(&parent->id), &found, error));
    return found || FAIL(error, ERROR_OPERATOR,
                         "CA %s already has a parent named %s; choose another name with --name",
                         parent->ca_handle, parent->name);
}

bool store_parent_get(db *database, int64_t id, struct remote_parent *parent, struct error *error)
{
    parent->id = id;
    return db_row(database,
                  SQL("SELECT ca_id, handle, name, peer_id, service_uri, parent_handle,"
                      " child_handle, tolerance, leaving_since, removed_at, error, waiting_for,"
                      " waits, slow FROM remote_parent parent JOIN ca ON ca.id = ca_id"
                      " WHERE parent.id = $1",
                      id),
                  INTO(&parent->ca_id, &parent->ca_handle, &parent->name, &parent->peer_id,
                       &parent->service_uri, &parent->parent_handle, &parent->child_handle,
                       &parent->tolerance, &parent->leaving_since, &parent->removed_at,
                       &parent->error, &parent->waiting_for, &parent->waits, &parent->slow),
                  NULL, error);
}

bool store_parent_find(db *database, const struct ca *ca, const char *name,
                       struct remote_parent *parent, struct error *error)
{
    int64_t id;
    bool found;
    TRY(db_row(
        database,
        SQL("SELECT id FROM remote_parent WHERE ca_id = $1 AND name = $2 AND removed_at IS NULL",
            ca->id, name),
        INTO(&id), &found, error));
    if (!found)
        return FAIL(error, ERROR_MISSING, "CA %s has no remote parent \"%s\"", ca->handle, name);
    return store_parent_get(database, id, parent, error);
}

bool store_parent_lock(db *database, int64_t id, struct remote_parent *parent, struct error *error)
{
    db_queue(database, SQL("SELECT FROM remote_parent WHERE id = $1 FOR NO KEY UPDATE", id));
    return store_parent_get(database, id, parent, error);
}

void store_parent_update(db *database, const struct remote_parent *parent)
{
    db_queue(database,
             SQL("UPDATE remote_parent SET service_uri = $2, parent_handle = $3, child_handle = $4,"
                 " tolerance = $5, leaving_since = $6, removed_at = $7 WHERE id = $1",
                 parent->id, parent->service_uri, parent->parent_handle, parent->child_handle,
                 parent->tolerance, sql_time(parent->leaving_since), sql_time(parent->removed_at)));
}

void store_parent_polled(db *database, const struct remote_parent *parent, time_t now)
{
    db_queue(database,
             SQL("UPDATE remote_parent SET last_poll = $2, error = $3, waiting_for = $4,"
                 " waits = $5, slow = $6,"
                 " last_success = CASE WHEN $3 IS NULL THEN $2 ELSE last_success END WHERE id = $1",
                 parent->id, sql_time(now), parent->error, parent->waiting_for, parent->waits,
                 parent->slow));
}

void store_parent_offers(db *database, int64_t id, const json_t *offers)
{
    OWNED(char) text = NEED(json_dumps(offers, JSON_COMPACT));
    db_queue(database, SQL("UPDATE remote_parent SET offers = $2::json"
                           " WHERE id = $1 AND offers::text IS DISTINCT FROM $2",
                           id, text));
}

void store_parent_reschedule(db *database, int64_t id, time_t now, time_t next)
{
    db_queue(database, SQL("DELETE FROM job WHERE id IN (SELECT id FROM job WHERE subject = $1"
                           " AND kind = '" JOB_PARENT "' AND (attempts > 0 OR due_at > $2)"
                           " FOR UPDATE SKIP LOCKED)",
                           id, sql_time(now)));
    if (next)
        store_job_add(database, &(struct job){.kind = JOB_PARENT, .subject = id, .due_at = next});
}

#define STATE                                                                                   \
    " CASE WHEN leaving_since IS NOT NULL THEN 'leaving' WHEN error IS NOT NULL THEN 'failing'" \
    " WHEN last_poll IS NULL THEN 'new' WHEN waiting_for IS NOT NULL THEN 'waiting'"            \
    " ELSE 'ok' END AS state"

bool store_parent_list(db *database, int64_t ca_id, json_t **list, struct error *error)
{
    return db_json(database,
                   SQL("SELECT name," STATE ", service_uri, last_success, error"
                       " FROM remote_parent WHERE ca_id = $1 AND removed_at IS NULL"
                       " UNION ALL SELECT ca.handle, 'local', NULL, NULL, NULL"
                       " FROM child JOIN ca ON ca.id = ca_id"
                       " WHERE local_ca_id = $1 AND removed_at IS NULL ORDER BY 1, 2",
                       ca_id),
                   list, error);
}

bool store_parent_report(db *database, int64_t id, json_t **report, struct error *error)
{
    json_t *keys;
    TRY(db_json_row(
        database,
        SQL("SELECT name," STATE ", service_uri, parent_handle, child_handle,"
            " to_json(array_remove(ARRAY[CASE WHEN tolerance & $2 <> 0 THEN 'stale-crl' END,"
            "  CASE WHEN tolerance & $3 <> 0 THEN 'issuer-name' END], NULL)) AS tolerate,"
            " (SELECT not_after FROM peer_anchor WHERE peer_id = peer.id ORDER BY id DESC LIMIT 1)"
            "  AS identity_not_after, created_at, last_poll, last_success,"
            " (SELECT min(due_at) FROM job WHERE subject = parent.id AND kind = '" JOB_PARENT "')"
            "  AS next_poll, error, waiting_for, last_received, last_sent,"
            " coalesce(offers, '[]') AS offers"
            " FROM remote_parent parent JOIN peer ON peer.id = peer_id WHERE parent.id = $1",
            id, TOLERATE_STALE_CRL, TOLERATE_ISSUER_NAME),
        report, error));
    TRY(db_json(database,
                SQL("SELECT class.name AS class, remote_name AS parent_class, key.id AS ski, state,"
                    " resources, not_after, certificate_uri AS uri,"
                    " certificate IS NOT NULL AS certified"
                    " FROM resource_class class JOIN ca_key key"
                    "  ON key.ca_id = class.ca_id AND class_id = class.id"
                    " WHERE remote_parent_id = $1"
                    " AND (state <> 'retired' OR certificate IS NOT NULL)"
                    " ORDER BY class.id, key.created_at, key.id",
                    id),
                &keys, error));
    json_object_set_new(*report, "keys", keys);
    return true;
}

bool store_request_get(db *database, const struct key_id *key, struct remote_request *request,
                       struct error *error)
{
    bool found;
    *request = (struct remote_request){0};
    return db_row(
        database,
        SQL("SELECT answered_at, offer, refusal FROM remote_request WHERE key_id = $1", key),
        INTO(&request->answered_at, &request->offer, &request->refusal), &found, error);
}

void store_request_put(db *database, const struct key_id *key, const struct remote_request *request)
{
    db_queue(database, SQL("INSERT INTO remote_request VALUES ($1, $2, $3, $4) ON CONFLICT (key_id)"
                           " DO UPDATE SET answered_at = $2, offer = $3, refusal = $4",
                           key, sql_time(request->answered_at), &request->offer, request->refusal));
}

void store_request_forget(db *database, const struct key_id *key)
{
    db_queue(database, SQL("DELETE FROM remote_request WHERE key_id = $1", key));
}

bool store_key_is_in_use(db *database, const struct key_id *key, bool *in_use, struct error *error)
{
    return db_row(
        database,
        SQL("SELECT EXISTS (SELECT FROM ca_key WHERE id = $1 AND state <> 'retired')", key),
        INTO(in_use), NULL, error);
}

bool store_keys_made_since(db *database, int64_t ca_id, int64_t class_id, time_t since,
                           int64_t *count, struct error *error)
{
    return db_row(
        database,
        SQL("SELECT count(*) FROM ca_key WHERE ca_id = $1 AND class_id = $2 AND created_at > $3",
            ca_id, class_id, sql_time(since)),
        INTO(count), NULL, error);
}
