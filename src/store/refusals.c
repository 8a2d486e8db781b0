#include "store/refusals.h"

#include "base/encoding.h"
#include "base/text.h"
#include "store/query.h"

/* The table allows as many slots. */
#define KEPT "20"

void store_refusal_add(db *database, const struct refusal *refusal)
{
    /* A reason may quote the child's text, cut in the middle of a character. */
    SCOPED(buffer) reason = {0};
    if (text_is_utf8(bytes_of_text(refusal->reason)))
        buffer_add_text(&reason, refusal->reason);
    else
        printable_encode(refusal->reason, "", &reason);
    db_queue(database,
             SQL("INSERT INTO refusal (child_id, slot, time, type, code, reason)"
                 " SELECT $1, coalesce((SELECT (slot + 1) % " KEPT " FROM refusal"
                 "  WHERE child_id = $1 ORDER BY id DESC LIMIT 1), 0), $2, $3, $4, left($5, 1024)"
                 " WHERE NOT ($6 AND EXISTS (SELECT FROM refusal WHERE child_id = $1"
                 "  AND code = $4 AND time >= date_trunc('minute', $2)))"
                 " ON CONFLICT (child_id, slot) DO UPDATE SET id = excluded.id, time = $2,"
                 " type = $3, code = $4, reason = excluded.reason",
                 refusal->child_id, sql_time(refusal->time), refusal->type, refusal->code,
                 buffer_text(&reason), (bool)(refusal->code == REFUSAL_RATE)));
}

bool store_exchange_list(db *database, int64_t child_id, json_t **list, struct error *error)
{
    return db_json(
        database,
        SQL("WITH kept AS (SELECT id, time, type, 'refused' AS outcome, code, reason,"
            "  NULL::bytea AS ski, NULL::bigint AS evidence FROM refusal WHERE child_id = $1"
            " UNION ALL (SELECT id, time, type, 'changed', NULL, NULL, key_id, id FROM evidence"
            "  WHERE child_id = $1 ORDER BY id DESC LIMIT " KEPT "))"
            " SELECT time, type, outcome, code, reason, ski, evidence FROM (SELECT * FROM kept"
            " UNION ALL SELECT NULL, last_sent, NULL, 'unchanged', NULL, NULL, NULL, NULL"
            "  FROM child JOIN peer ON peer.id = peer_id WHERE child.id = $1"
            "  AND last_sent > (SELECT coalesce(max(time), '-infinity') FROM kept)) exchange"
            " ORDER BY id DESC NULLS FIRST",
            child_id),
        list, error);
}
