#include "store/overview.h"

#include "base/clock.h"
#include "store/health.h"
#include "store/jobs.h"
#include "store/query.h"

#define REFUSAL_REMEMBERED DAY
#define IDENTITY_WARNING (30 * DAY)

const char *const attention_kinds[] = {
    "forgery",        "failed_publication", "held_withdrawal",   "held_import",  "failed_job",
    "failing_parent", "failing_child",      "expiring_identity", "silent_child", NULL,
};

/* `rows` selects a CA's id, a subject, a time and a detail. */
#define KIND(name, order, rows)                                                      \
    "(SELECT '" name "' AS kind, count(*) OVER () AS total, found.* FROM (" rows ")" \
    " found (ca_id, subject, time, detail) WHERE coalesce($2 = '" name "', true)"    \
    " AND ($1 = 0 OR ca_id = $1) ORDER BY time " order ", ca_id, subject LIMIT $3)"
#define IN_SERVICE " removed_at IS NULL AND suspended_at IS NULL"

/* clang-format off */
#define FORGERIES KIND("forgery", "DESC", \
    "SELECT ca.id, arguments ->> 'child', time, arguments ->> 'problem' FROM audit" \
    " JOIN ca ON handle = arguments ->> 'ca' WHERE operation = 'forgery' AND time > $4")
#define FAILED_PUBLICATIONS KIND("failed_publication", "ASC", \
    "SELECT ca_id, NULL, NULL::timestamptz, reason FROM publication_delay WHERE attempts > 0")
#define HELD_WITHDRAWALS KIND("held_withdrawal", "ASC", \
    "SELECT ca_id, NULL, NULL::timestamptz, reason FROM publication_delay WHERE braked")
#define HELD_IMPORTS KIND("held_import", "ASC", \
    "SELECT ca_id, code, created_at, format('takes resources from %s of %s holders; by %s'," \
    " summary ->> 'losing', summary ->> 'holders_before', actor) FROM import")
/* A job's subject is a row of the table that its kind implies. */
#define FAILED_JOBS KIND("failed_job", "ASC", \
    "SELECT CASE WHEN kind IN ('" JOB_ALIGN "', '" JOB_REPAIR "')" \
    "  THEN (SELECT ca_id FROM child WHERE id = subject)" \
    " WHEN kind = '" JOB_ROLLOVER "' THEN (SELECT ca_id FROM resource_class WHERE id = subject)" \
    " WHEN kind = '" JOB_PARENT "' THEN (SELECT ca_id FROM remote_parent WHERE id = subject)" \
    " WHEN kind = '" JOB_DELIVER "' THEN (SELECT ca_id FROM remote_repository WHERE id = subject)" \
    " END, kind, due_at, error FROM job WHERE attempts > 0")
#define FAILING_PARENTS KIND("failing_parent", "ASC", \
    "SELECT ca_id, name, last_poll, error FROM remote_parent" \
    " WHERE error IS NOT NULL AND removed_at IS NULL")
/* 1101 and 1104 only ask the child to wait. A list that works does not mend a refused issue. */
#define FAILING_CHILDREN KIND("failing_child", "DESC", \
    "SELECT ca_id, handle, time, code || ': ' || reason FROM" \
    " (SELECT DISTINCT ON (child_id) * FROM refusal WHERE time > $5 AND code NOT IN (1101, 1104)" \
    "  ORDER BY child_id, id DESC) latest JOIN child ON child.id = child_id" \
    " JOIN peer ON peer.id = peer_id WHERE" IN_SERVICE \
    " AND (type IS DISTINCT FROM 'list' OR last_sent <= time)" \
    " AND NOT EXISTS (SELECT FROM evidence WHERE child_id = child.id AND id > latest.id)")
#define EXPIRING_IDENTITIES KIND("expiring_identity", "ASC", \
    "SELECT ca_id, handle, not_after, NULL FROM peer_anchor JOIN child USING (peer_id)" \
    " WHERE accepted_until IS NULL AND not_after < $6 AND" IN_SERVICE)
#define SILENT_CHILDREN KIND("silent_child", "DESC NULLS LAST", \
    "SELECT ca_id, handle, last_sent, NULL FROM child JOIN peer ON peer.id = peer_id" \
    " WHERE coalesce(last_sent, created_at) < $7 AND" IN_SERVICE)
/* clang-format on */

bool store_attention(db *database, const struct attention_query *query, json_t **list,
                     struct error *error)
{
    time_t now = query->now;
    return db_json(
        database,
        SQL("SELECT kind, total, (SELECT handle FROM ca WHERE id = ca_id) AS ca, subject, time,"
            " detail FROM (" FORGERIES " UNION ALL " FAILED_PUBLICATIONS
            " UNION ALL " HELD_WITHDRAWALS " UNION ALL " HELD_IMPORTS " UNION ALL " FAILED_JOBS
            " UNION ALL " FAILING_PARENTS " UNION ALL " FAILING_CHILDREN
            " UNION ALL " EXPIRING_IDENTITIES " UNION ALL " SILENT_CHILDREN ") entry",
            query->ca_id, query->kind, query->limit, sql_time(now - FORGERY_REMEMBERED),
            sql_time(now - REFUSAL_REMEMBERED), sql_time(now + IDENTITY_WARNING),
            sql_time(query->silence < now ? now - query->silence : 1)),
        list, error);
}

bool store_ca_tree(db *database, int64_t leaves, json_t **list, struct error *error)
{
    return db_json(
        database,
        SQL("WITH counts AS (SELECT ca_id, count(*) AS children, count(local_ca_id) AS local"
            "  FROM child WHERE removed_at IS NULL GROUP BY ca_id),"
            " below AS (SELECT local_ca_id AS id, row_number() OVER"
            "  (PARTITION BY ca_id ORDER BY handle) AS place FROM child"
            "  WHERE removed_at IS NULL AND local_ca_id IS NOT NULL)"
            " SELECT handle, EXISTS (SELECT FROM resource_class WHERE ca_id = ca.id"
            "  AND anchor_resources IS NOT NULL) AS trust_anchor,"
            " EXISTS (SELECT FROM resource_class WHERE ca_id = ca.id AND offline) AS offline,"
            " to_json(ARRAY(SELECT parent.handle FROM child JOIN ca parent ON parent.id = ca_id"
            "  WHERE local_ca_id = ca.id AND removed_at IS NULL ORDER BY 1)) AS local_parents,"
            " to_json(ARRAY(SELECT name FROM remote_parent WHERE ca_id = ca.id"
            "  AND removed_at IS NULL ORDER BY 1)) AS remote_parents,"
            " coalesce(children, 0) AS children, coalesce(local, 0) AS local_children,"
            " (SELECT min(not_after) FROM ca_key WHERE ca_id = ca.id AND purpose = 'resource'"
            "  AND state = 'active') AS not_after,"
            " EXISTS (SELECT FROM ca_key WHERE ca_id = ca.id AND purpose = 'resource'"
            "  AND state IN ('staged', 'retiring')) AS rolling"
            " FROM ca LEFT JOIN counts ON counts.ca_id = ca.id"
            " LEFT JOIN (SELECT id, min(place) AS place FROM below GROUP BY id) first USING (id)"
            " WHERE children > 0 OR coalesce(place, 0) <= $1 ORDER BY handle",
            leaves),
        list, error);
}

#define HANDLES(column)                                                       \
    " ca_id = ca.id AND " column " >= $2 AND " column " < $2 || chr(1114111)" \
    " AND " column " > CASE WHEN ca.id = $3 THEN $4 ELSE '' END"
#define CAS "(SELECT id, handle FROM ca WHERE id >= $3 AND $1 IN (0, id) ORDER BY id) ca"
#define ALLOCATED                                                                                 \
    "SELECT holder, asn, ipv4, ipv6 FROM allocation WHERE" HANDLES("holder") " ORDER BY 1 LIMIT " \
                                                                             "$5"
#define ENROLLED                                                                 \
    "SELECT handle, '', '', '' FROM child WHERE removed_at IS NULL AND" HANDLES( \
        "handle") " ORDER BY 1 LIMIT $5"

static bool rows_by_handle(db *database, const struct holder_query *query, struct rows *rows,
                           struct error *error)
{
    return db_rows(database, rows,
                   SQL("SELECT ca.id, ca.handle, holder, max(asn), max(ipv4), max(ipv6) FROM " CAS
                       ","
                       " LATERAL ((" ALLOCATED ") UNION ALL (" ENROLLED ")) found"
                       " GROUP BY ca.id, ca.handle, holder ORDER BY ca.id, holder LIMIT $5",
                       query->ca_id, query->search, query->after_ca_id, query->after, query->limit),
                   error);
}

static bool rows_by_family(db *database, const struct holder_query *query, struct rows *rows,
                           struct error *error)
{
    const bool *wanted = query->families;
    return db_rows(
        database, rows,
        SQL("SELECT ca_id, (SELECT handle FROM ca WHERE id = ca_id), holder,"
            " CASE WHEN $6 THEN asn ELSE '' END, CASE WHEN $7 THEN ipv4 ELSE '' END,"
            " CASE WHEN $8 THEN ipv6 ELSE '' END FROM allocation"
            " WHERE (ca_id, holder) > ($3, $4) AND $1 IN (0, ca_id) AND starts_with(holder, $2)"
            " AND ($6 AND asn <> '' OR $7 AND ipv4 <> '' OR $8 AND ipv6 <> '')"
            " ORDER BY ca_id, holder LIMIT $5",
            query->ca_id, query->search, query->after_ca_id, query->after, query->limit,
            wanted[FAMILY_AS], wanted[FAMILY_IPV4], wanted[FAMILY_IPV6]),
        error);
}

bool store_holder_rows(db *database, const struct holder_query *query, struct holder_row **holders,
                       size_t *count, struct error *error)
{
    const bool *wanted = query->families;
    struct rows rows;
    TRY(wanted[FAMILY_AS] || wanted[FAMILY_IPV4] || wanted[FAMILY_IPV6]
            ? rows_by_family(database, query, &rows, error)
            : rows_by_handle(database, query, &rows, error));
    *holders = arena_allocate(db_arena(database), rows.count, sizeof **holders);
    *count = rows.count;
    for (size_t i = 0; i < rows.count; i++) {
        struct holder_row *holder = &(*holders)[i];
        const char **held = holder->resources.family;
        row_read(&rows, i,
                 INTO(&holder->ca_id, &holder->ca, &holder->handle, &held[FAMILY_AS],
                      &held[FAMILY_IPV4], &held[FAMILY_IPV6]));
    }
    return true;
}

bool store_holder_enrolment(db *database, const struct holder_row *holder, bool *enrolled,
                            const char **local_ca, struct error *error)
{
    *local_ca = NULL;
    return db_row(database,
                  SQL("SELECT (SELECT handle FROM ca WHERE id = local_ca_id) FROM child"
                      " WHERE ca_id = $1 AND handle = $2 AND removed_at IS NULL",
                      holder->ca_id, holder->handle),
                  INTO(local_ca), enrolled, error);
}
