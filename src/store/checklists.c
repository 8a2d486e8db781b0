#include "store/checklists.h"

#include "base/json.h"
#include "store/query.h"

void store_checklist_add(db *database, int64_t ca_id, const struct serial *serial,
                         const char *resources, const json_t *files)
{
    OWNED(char) text = NEED(json_dumps(files, JSON_COMPACT));
    db_queue(database, SQL("INSERT INTO checklist (ca_id, serial, resources, files)"
                           " VALUES ($1, $2, $3, $4::json)",
                           ca_id, serial, resources, text));
}

bool store_checklist_list(db *database, int64_t ca_id, const struct serial *after, int64_t limit,
                          time_t now, json_t **list, struct error *error)
{
    return db_json(
        database,
        SQL("SELECT serial, CASE WHEN revoked_at IS NOT NULL THEN 'revoked'"
            "  WHEN not_after < $4 THEN 'expired'"
            "  WHEN (SELECT state FROM ca_key WHERE id = issuer_key) = 'retired' THEN 'key retired'"
            "  ELSE 'current' END AS state, resources, not_before, not_after, files"
            " FROM checklist, LATERAL (SELECT issuer_key, not_before, not_after, revoked_at"
            "  FROM certificate WHERE serial = checklist.serial OFFSET 0) issued WHERE ca_id = $1"
            " AND id > coalesce((SELECT id FROM checklist WHERE serial = $2), 0)"
            " ORDER BY id LIMIT $3",
            ca_id, after, sql_id(limit), sql_time(now)),
        list, error);
}

bool store_checklist_issuer(db *database, int64_t ca_id, const struct serial *serial,
                            struct key_id *issuer, bool *found, struct error *error)
{
    return db_row(database,
                  SQL("SELECT issuer_key FROM certificate WHERE serial = $2"
                      " AND (SELECT ca_id FROM checklist WHERE serial = $2) = $1",
                      ca_id, serial),
                  INTO(issuer), found, error);
}
