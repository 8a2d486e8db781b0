#include "store/tokens.h"

#include "base/clock.h"
#include "store/query.h"

#define RETRY_KEPT (7 * DAY)

bool store_token_add(db *database, const struct api_token *token, const struct sha256 *hash,
                     time_t now, struct error *error)
{
    bool added;
    TRY(db_row(database,
               SQL("INSERT INTO token (name, hash, role, ca_id, created_at, expires_at)"
                   " VALUES ($1, $2, $3, (SELECT id FROM ca WHERE handle = $4), $5, $6)"
                   " ON CONFLICT DO NOTHING RETURNING true",
                   token->name, hash, token->role, token->ca, sql_time(now),
                   sql_time(token->expires_at)),
               INTO(), &added, error));
    return added ||
           FAIL(error, ERROR_OPERATOR, "there is already a token %s; revoke it first", token->name);
}

#define TOKEN_CA " (SELECT handle FROM ca WHERE ca.id = ca_id) AS ca"

bool store_token_find(db *database, const struct sha256 *hash, time_t now, struct api_token *token,
                      bool *found, struct error *error)
{
    return db_row(database,
                  SQL("SELECT id, name, role," TOKEN_CA ", expires_at FROM token WHERE hash = $1"
                      " AND revoked_at IS NULL AND (expires_at IS NULL OR expires_at > $2)",
                      hash, sql_time(now)),
                  INTO(&token->id, &token->name, &token->role, &token->ca, &token->expires_at),
                  found, error);
}

bool store_token_revoke(db *database, const char *name, time_t now, struct error *error)
{
    bool found;
    TRY(db_row(database,
               SQL("UPDATE token SET revoked_at = $2 WHERE name = $1 AND revoked_at IS NULL "
                   "RETURNING true",
                   name, sql_time(now)),
               INTO(), &found, error));
    return found || FAIL(error, ERROR_MISSING, "there is no token \"%s\"", name);
}

bool store_token_list(db *database, const struct page *page, json_t **list, struct error *error)
{
    return db_json(database,
                   SQL("SELECT name, role," TOKEN_CA ", created_at, expires_at FROM token"
                       " WHERE revoked_at IS NULL AND" PAGE_OF("name"),
                       PAGE_ARGUMENTS(page)),
                   list, error);
}

bool store_retry_claim(db *database, const struct retry *retry, time_t now, json_t **result,
                       struct error *error)
{
    bool same;
    const char *text;
    db_queue(database, SQL("DELETE FROM retry WHERE ctid = ANY (ARRAY(SELECT ctid FROM retry"
                           " WHERE created_at < $1 LIMIT 10 FOR UPDATE SKIP LOCKED))",
                           sql_time(now - RETRY_KEPT)));
    TRY(db_row(
        database,
        SQL("INSERT INTO retry (token_id, key, request, created_at) VALUES ($1, $2, $3, $4)"
            " ON CONFLICT (token_id, key) DO UPDATE SET key = $2 RETURNING request = $3, result",
            retry->token_id, retry->key, &retry->request, sql_time(now)),
        INTO(&same, &text), NULL, error));
    if (!same)
        return FAIL(error, ERROR_OPERATOR, "that Idempotency-Key was used for another request");
    *result = text ? NEED(json_loads(text, 0, NULL)) : NULL;
    return true;
}

void store_retry_finish(db *database, const struct retry *retry, const json_t *result)
{
    OWNED(char) text = NEED(json_dumps(result, JSON_COMPACT));
    db_queue(database, SQL("UPDATE retry SET result = $3 WHERE token_id = $1 AND key = $2",
                           retry->token_id, retry->key, text));
}
