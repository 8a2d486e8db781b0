#include "store/evidence.h"

#include "store/query.h"

void store_evidence_add(db *database, const struct evidence *evidence)
{
    db_queue(database, SQL("INSERT INTO evidence (child_id, time, type, key_id, request, response)"
                           " VALUES ($1, $2, $3, $4, $5, $6)",
                           evidence->child_id, sql_time(evidence->time), evidence->type,
                           evidence->key_id, evidence->request, evidence->response));
}

bool store_evidence_list(db *database, int64_t ca_id, const char *handle, int64_t after,
                         int64_t limit, json_t **list, struct error *error)
{
    return db_json(
        database,
        SQL("SELECT evidence.id, time, type, key_id AS ski FROM evidence"
            " JOIN child ON child.id = child_id WHERE ca_id = $1 AND handle = $2"
            " AND (removed_at IS NULL OR removed_at IS NOT NULL)" /* one index for each */
            " AND evidence.id > $3 ORDER BY evidence.id LIMIT $4",
            ca_id, handle, after, sql_id(limit)),
        list, error);
}

bool store_evidence_report(db *database, int64_t id, json_t **report, struct error *error)
{
    TRY(db_json_row(database,
                    SQL("SELECT evidence.id, time, type, ca.handle AS ca, child.handle AS child,"
                        " replace(encode(request, 'base64'), E'\\n', '') AS request,"
                        " replace(encode(response, 'base64'), E'\\n', '') AS response"
                        " FROM evidence JOIN child ON child.id = child_id JOIN ca ON ca.id = ca_id"
                        " WHERE evidence.id = $1",
                        id),
                    report, error));
    return *report || FAIL(error, ERROR_MISSING, "there is no evidence %lld", (long long)id);
}

void store_audit_add(db *database, time_t now, const char *actor, const char *operation,
                     const json_t *arguments)
{
    OWNED(char) text = NEED(json_dumps(arguments, JSON_COMPACT));
    db_queue(
        database,
        SQL("INSERT INTO audit (time, actor, operation, arguments) VALUES ($1, $2, $3, $4::jsonb)",
            sql_time(now), actor, operation, text));
}

#define AUDIT_PAGE(filter)                                                                \
    SQL("SELECT id, time, actor, operation, arguments::json FROM audit WHERE" filter      \
        " AND id < $3"                                                                    \
        " AND ($2 IS NULL OR strpos(lower(concat_ws(' ', actor, operation, arguments)), " \
        "lower($2)) > 0)"                                                                 \
        " ORDER BY id DESC LIMIT $4",                                                     \
        ca, search, after, sql_id(limit))

bool store_audit_list(db *database, const char *ca, const char *search, int64_t after,
                      int64_t limit, json_t **list, struct error *error)
{
    return db_json(database, ca ? AUDIT_PAGE(" arguments ->> 'ca' = $1") : AUDIT_PAGE(" true"),
                   list, error);
}
