#include "store/cas.h"

#include "store/query.h"

bool store_ca_add(db *database, const char *handle, time_t now, struct ca *ca, bool *added,
                  struct error *error)
{
    return db_row(database,
                  SQL("INSERT INTO ca (handle, created_at) VALUES ($1, $2)"
                      " ON CONFLICT DO NOTHING RETURNING id, handle, rollover_interval",
                      handle, sql_time(now)),
                  INTO(&ca->id, &ca->handle, &ca->rollover_interval), added, error);
}

bool store_ca_find(db *database, const char *handle, struct ca *ca, struct error *error)
{
    bool found;
    TRY(db_row(database,
               SQL("SELECT id, handle, rollover_interval FROM ca WHERE handle = $1", handle),
               INTO(&ca->id, &ca->handle, &ca->rollover_interval), &found, error));
    return found || FAIL(error, ERROR_MISSING, "there is no CA \"%s\"", handle);
}

bool store_ca_get(db *database, int64_t id, struct ca *ca, struct error *error)
{
    return db_row(database, SQL("SELECT id, handle, rollover_interval FROM ca WHERE id = $1", id),
                  INTO(&ca->id, &ca->handle, &ca->rollover_interval), NULL, error);
}

void store_ca_set_rollover_interval(db *database, int64_t id, time_t interval)
{
    db_queue(database, SQL("UPDATE ca SET rollover_interval = $2 WHERE id = $1", id, interval));
}

void store_ca_lock(db *database, int64_t id)
{
    db_queue(database, SQL("SELECT FROM ca WHERE id = $1 FOR NO KEY UPDATE", id));
}

bool store_ca_is_ancestor(db *database, int64_t ca_id, int64_t descendant_id, bool *is_ancestor,
                          struct error *error)
{
    db_queue(database, SQL("SELECT FROM installation FOR UPDATE"));
    return db_row(database,
                  SQL("WITH RECURSIVE above (id) AS (SELECT $2 UNION"
                      " SELECT ca_id FROM child JOIN above ON local_ca_id = above.id"
                      " WHERE removed_at IS NULL)"
                      " SELECT EXISTS (SELECT FROM above WHERE id = $1)",
                      ca_id, descendant_id),
                  INTO(is_ancestor), NULL, error);
}

bool store_identity_get(db *database, int64_t ca_id, struct identity *identity, bool *found,
                        struct error *error)
{
    return db_row(database,
                  SQL("SELECT anchor_key, message_key, crl, crl_number, crl_next_update"
                      " FROM identity WHERE ca_id = $1",
                      ca_id),
                  INTO(&identity->anchor_key, &identity->message_key, &identity->crl,
                       &identity->crl_number, &identity->crl_next_update),
                  found, error);
}

void store_identity_put(db *database, int64_t ca_id, const struct identity *identity)
{
    db_queue(database,
             SQL("INSERT INTO identity (ca_id, anchor_key, message_key, crl, crl_number,"
                 " crl_next_update) VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT (ca_id) DO UPDATE"
                 " SET anchor_key = $2, message_key = $3, crl = $4, crl_number = $5,"
                 " crl_next_update = $6",
                 ca_id, &identity->anchor_key, &identity->message_key, identity->crl,
                 identity->crl_number, sql_time(identity->crl_next_update)));
}

#define CA_SUMMARY                                                                              \
    "SELECT handle,"                                                                            \
    " EXISTS (SELECT FROM resource_class WHERE ca_id = ca.id AND anchor_resources IS NOT NULL)" \
    "  AS trust_anchor,"                                                                        \
    " to_json(ARRAY(SELECT parent.handle FROM child JOIN ca parent ON parent.id = child.ca_id"  \
    "  WHERE local_ca_id = ca.id AND removed_at IS NULL ORDER BY 1)) AS local_parents,"         \
    " (SELECT count(*) FROM child WHERE ca_id = ca.id AND removed_at IS NULL) AS children,"     \
    " created_at FROM ca WHERE"

bool store_ca_list(db *database, const struct page *page, json_t **list, struct error *error)
{
    return db_json(database, SQL(CA_SUMMARY PAGE_OF("handle"), PAGE_ARGUMENTS(page)), list, error);
}

bool store_ca_report(db *database, int64_t id, json_t **report, struct error *error)
{
    json_t *keys;
    TRY(db_json_row(database, SQL(CA_SUMMARY " id = $1", id), report, error));
    TRY(db_json(database,
                SQL("SELECT class.name AS class, purpose, state, state_since, key.id AS ski,"
                    " destroyed_at,"
                    " not_after, key.certificate_uri AS uri, repository_uri, key.resources,"
                    " number AS manifest_number, next_update AS manifest_next_update"
                    " FROM ca_key key LEFT JOIN resource_class class ON class.id = class_id"
                    " LEFT JOIN point ON key_id = key.id WHERE key.ca_id = $1"
                    " ORDER BY class.name, purpose, key.created_at, key.id",
                    id),
                &keys, error));
    json_object_set_new(*report, "keys", keys);
    return true;
}
