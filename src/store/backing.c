#include "store/backing.h"

#include "store/certificates.h"
#include "store/child_rows.h"
#include "store/jobs.h"

#define CERTIFIED \
    " EXISTS (SELECT FROM certificate WHERE subject_key = key.id AND current AND kind = 'ca')"
#define DUE(kind)                                                             \
    " EXISTS (SELECT FROM job WHERE subject = child_id AND kind = '" kind "'" \
    " AND (due_at <= $2 OR attempts > 0))"
#define JOBS_DUE DUE(JOB_ALIGN) "," DUE(JOB_REPAIR)

/* $2 is the time. */
#define KEY_RECORD                                                                                 \
    "SELECT" CHILD_COLUMNS ", key.id, class_id," CERTIFIED ", evidence_id,"                        \
    " CASE WHEN evidence_id > (SELECT reset_evidence_id FROM peer WHERE id = peer_id)"             \
    "  THEN signing_time END,"                                                                     \
    " retired, backing.sia, backing.requested_as, backing.requested_ipv4, backing.requested_ipv6," \
    " (SELECT max(id) FROM evidence WHERE evidence.key_id = key.id)," JOBS_DUE                     \
    " FROM child_key key JOIN child ON child.id = child_id"                                        \
    " LEFT JOIN backing ON key_id = key.id WHERE peer_id IS NOT NULL AND"

static bool read_keys(db *database, const struct statement *statement, struct key_record **keys,
                      size_t *count, struct error *error)
{
    struct rows rows;
    TRY(db_rows(database, &rows, statement, error));
    *keys = arena_allocate(db_arena(database), rows.count, sizeof **keys);
    *count = rows.count;
    for (size_t i = 0; i < rows.count; i++) {
        struct key_record *key = &(*keys)[i];
        const char **asked = key->backing.requested_set.family;
        row_read(&rows, i, INTO_CHILD(&key->child));
        row_read_from(&rows, i, CHILD_COLUMN_COUNT,
                      INTO(&key->id, &key->class_id, &key->certified, &key->backing.evidence_id,
                           &key->backing.signing_time, &key->backing.retired, &key->backing.sia,
                           &asked[FAMILY_AS], &asked[FAMILY_IPV4], &asked[FAMILY_IPV6],
                           &key->newest_evidence_id, &key->align_due, &key->repair_due));
    }
    return true;
}

bool store_keys_changed(db *database, int64_t ca_id, const struct key_id *after, size_t limit,
                        time_t now, struct key_record **keys, size_t *count, struct error *error)
{
    return read_keys(database,
                     SQL(KEY_RECORD
                         " key.id = ANY (ARRAY(SELECT DISTINCT key_id FROM change"
                         " WHERE ca_id = $1 AND key_id > $3 AND EXISTS (SELECT FROM child_key"
                         "  JOIN child ON child.id = child_id WHERE child_key.id = key_id"
                         "  AND peer_id IS NOT NULL OFFSET 0)"
                         " ORDER BY 1 LIMIT $4)) ORDER BY key.id",
                         ca_id, sql_time(now), after, limit),
                     keys, count, error);
}

bool store_keys_of_child(db *database, int64_t child_id, time_t now, struct key_record **keys,
                         size_t *count, struct error *error)
{
    return read_keys(database,
                     SQL(KEY_RECORD
                         " child_id = $1 AND NOT (retired_at IS NOT NULL AND retired IS TRUE"
                         " AND NOT" CERTIFIED ")",
                         child_id, sql_time(now)),
                     keys, count, error);
}

bool store_evidence_between(db *database, const struct key_record *key, int64_t after,
                            int64_t before, struct unread_evidence *evidence, bool *found,
                            struct error *error)
{
    struct rows rows;
    TRY(db_rows(database, &rows,
                SQL("SELECT certificate, newest.id, time, request FROM (SELECT id, time, request"
                    "  FROM evidence WHERE key_id = $1 AND id > $2 AND id < $3"
                    "  ORDER BY id DESC LIMIT 1) newest"
                    " JOIN peer_anchor ON peer_id = $4"
                    " AND (accepted_until IS NULL OR accepted_until >= time)"
                    " ORDER BY peer_anchor.id DESC",
                    &key->id, after, before, key->child.peer_id),
                error));
    *found = rows.count > 0;
    evidence->anchors = arena_allocate(db_arena(database), rows.count, sizeof *evidence->anchors);
    evidence->anchor_count = rows.count;
    for (size_t i = 0; i < rows.count; i++)
        row_read(&rows, i,
                 INTO(&evidence->anchors[i], &evidence->id, &evidence->time, &evidence->request));
    return true;
}

void store_backing_put(db *database, const struct key_id *key, const struct backing *backing)
{
    const char *const *asked = backing->requested_set.family;
    db_queue(
        database,
        SQL("INSERT INTO backing (key_id, evidence_id, signing_time, retired, sia, requested_as,"
            " requested_ipv4, requested_ipv6) VALUES ($1, $2, $3, $4, $5, $6, $7, $8)"
            " ON CONFLICT (key_id) DO UPDATE SET evidence_id = $2, signing_time = $3,"
            " retired = $4, sia = $5, requested_as = $6, requested_ipv4 = $7, requested_ipv6 = $8",
            key, backing->evidence_id, sql_time(backing->signing_time), backing->retired,
            backing->sia, asked[FAMILY_AS], asked[FAMILY_IPV4], asked[FAMILY_IPV6]));
}

void store_backing_restore(db *database, const struct key_id *key, bool retire, time_t now)
{
    db_queue(database,
             SQL("UPDATE child_key SET retired_at = coalesce(retired_at, $2) WHERE id = $1", key,
                 sql_time(now)));
    db_queue(database,
             SQL("UPDATE child_key SET retired_at = NULL, sia = backing.sia,"
                 " requested_as = backing.requested_as, requested_ipv4 = backing.requested_ipv4,"
                 " requested_ipv6 = backing.requested_ipv6 FROM backing"
                 " WHERE id = $1 AND key_id = $1 AND NOT retired AND NOT $2",
                 key, retire));
}

void store_certificate_disown(db *database, int64_t ca_id, const struct key_id *key, time_t now)
{
    db_queue(database,
             SQL("WITH revoked AS (UPDATE certificate SET current = false, revoked_at = $3,"
                 " revocation_reason = $4 WHERE subject_key = $2 AND current AND kind = 'ca' "
                 "RETURNING uri)"
                 " INSERT INTO change (ca_id, uri, created_at) SELECT $1, uri, $3 FROM revoked",
                 ca_id, key, sql_time(now), (int)REASON_PRIVILEGE_WITHDRAWN));
}

void store_changes_rediscover(db *database, int64_t ca_id, const struct key_id *key, time_t now)
{
    db_queue(database,
             SQL("INSERT INTO change (ca_id, uri, created_at) SELECT $1, uri, $3 FROM object"
                 " WHERE key_id = $2 AND NOT withdrawn AND uri LIKE '%.cer'"
                 " AND NOT EXISTS (SELECT FROM certificate"
                 "  WHERE serial = object.serial AND current OFFSET 0)"
                 " AND uri NOT IN (SELECT uri FROM change WHERE ca_id = $1 AND uri IS NOT NULL)",
                 ca_id, key, sql_time(now)));
}
