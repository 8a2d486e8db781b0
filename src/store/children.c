#include "store/children.h"

#include "store/child_rows.h"
#include "store/jobs.h"
#include "store/peer_rows.h"

bool store_child_add(db *database, const struct ca *ca, struct child *child, struct error *error)
{
    bool added;
    child->ca_id = ca->id;
    TRY(db_row(database,
               SQL("INSERT INTO child (ca_id, handle, peer_id, local_ca_id, tag, created_at)"
                   " VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT DO NOTHING RETURNING id",
                   ca->id, child->handle, sql_id(child->peer_id), sql_id(child->local_ca_id),
                   child->tag, sql_time(child->created_at)),
               INTO(&child->id), &added, error));
    return added ||
           FAIL(error, ERROR_OPERATOR, "CA %s already has a child %s%s", ca->handle, child->handle,
                child->local_ca_id ? ", or this CA under another name" : "");
}

bool store_child_find(db *database, const struct ca *ca, const char *handle, struct child *child,
                      struct error *error)
{
    bool found;
    TRY(db_row(database,
               SQL("SELECT" CHILD_COLUMNS " FROM child"
                   " WHERE ca_id = $1 AND handle = $2 AND removed_at IS NULL",
                   ca->id, handle),
               INTO_CHILD(child), &found, error));
    return found || FAIL(error, ERROR_MISSING, "CA %s has no child \"%s\"", ca->handle, handle);
}

bool store_children_search(db *database, struct child_search *const *searches, size_t count,
                           time_t now, struct error *error)
{
    const char **handles = arena_allocate(db_arena(database), 2 * count, sizeof *handles);
    for (size_t i = 0; i < count; i++) {
        handles[i] = searches[i]->ca_handle;
        handles[count + i] = searches[i]->handle;
    }
    /* OFFSET 0 makes each a look-up, where a plan from when the tables were small might scan. */
    struct rows rows;
    TRY(db_rows(database, &rows,
                SQL("SELECT found.*, at FROM generate_series(1, cardinality($2)) at,"
                    " LATERAL (SELECT" PEER_COLUMNS "," CHILD_COLUMNS " FROM child"
                    "  JOIN peer ON peer.id = child.peer_id"
                    "  JOIN identity ON identity.ca_id = child.ca_id" PEER_JOINS
                    "  WHERE child.ca_id = (SELECT id FROM ca WHERE handle = $2[at])"
                    "  AND child.handle = $3[at] AND removed_at IS NULL OFFSET 0) found",
                    sql_time(now), sql_texts(database, handles, count),
                    sql_texts(database, handles + count, count)),
                error));
    for (size_t i = 0; i < rows.count; i++) {
        int64_t at;
        row_read_from(&rows, i, PEER_COLUMN_COUNT + CHILD_COLUMN_COUNT, INTO(&at));
        struct child_search *search = searches[at - 1];
        search->found = true;
        peer_read(database, &rows, i, now, &search->peer);
        row_read_from(&rows, i, PEER_COLUMN_COUNT, INTO_CHILD(&search->child));
    }
    return true;
}

bool store_child_spend(db *database, int64_t id, int64_t allowance, time_t refill, time_t now,
                       bool *spent, struct error *error)
{
    return db_row(
        database,
        SQL("UPDATE child SET allowance_at = greatest(allowance_at, $4) + $3 * interval '1 second'"
            " WHERE id = $1 AND extract(epoch FROM greatest(allowance_at, $4) - $4) / $3 <= $2 - 1"
            " RETURNING true",
            id, allowance, refill, sql_time(now)),
        INTO(), spent, error);
}

bool store_child_lock(db *database, int64_t id, struct child *child, struct error *error)
{
    return db_row(database,
                  SQL("SELECT" CHILD_COLUMNS " FROM child WHERE id = $1 FOR NO KEY UPDATE", id),
                  INTO_CHILD(child), NULL, error);
}

struct child_locks {
    struct rows rows;
};

child_locks *store_children_try_lock(db *database, const struct child *children, size_t count)
{
    child_locks *locks = arena_allocate(db_arena(database), 1, sizeof *locks);
    int64_t *ids = arena_allocate(db_arena(database), count, sizeof *ids);
    for (size_t i = 0; i < count; i++)
        ids[i] = children[i].id;
    /* Look-ups, so that no plan tries the lock of a peer that was not asked for. */
    db_queue_rows(database, &locks->rows,
                  SQL("SELECT locked.* FROM generate_series(1, cardinality($1)) at, LATERAL ("
                      " SELECT id, suspended_at FROM child WHERE id = $1[at]"
                      "  AND CASE WHEN id = $1[at] AND removed_at IS NULL"
                      "  THEN pg_try_advisory_xact_lock($2::int, peer_id::int) END"
                      " FOR NO KEY UPDATE SKIP LOCKED) locked",
                      sql_numbers(database, ids, count), LOCK_PEER));
    return locks;
}

bool child_locks_have(const child_locks *locks, struct child *child)
{
    int64_t locked = 0;
    for (size_t i = 0; i < locks->rows.count && locked != child->id; i++)
        row_read(&locks->rows, i, INTO(&locked, &child->suspended_at));
    return locked == child->id;
}

bool store_children_take_due(db *database, time_t now, size_t limit, struct child **children,
                             size_t *count, struct error *error)
{
    struct rows rows;
    TRY(db_rows(
        database, &rows,
        SQL("WITH next AS (SELECT subject FROM job WHERE due_at <= $1 AND kind = '" JOB_ALIGN "'"
            "  AND attempts = 0 ORDER BY due_at, id LIMIT $2 FOR UPDATE SKIP LOCKED),"
            " locked AS (SELECT" CHILD_COLUMNS " FROM child WHERE id = ANY (ARRAY(TABLE next))"
            "  AND local_ca_id IS NULL AND NOT EXISTS (SELECT FROM child_key"
            "   WHERE child_id = child.id AND retired_at IS NULL AND (length(sia) +"
            "   octet_length(concat(requested_as, requested_ipv4, requested_ipv6)) > 4096"
            "   OR (SELECT length(der) FROM certificate WHERE subject_key = child_key.id"
            "    AND current AND kind = 'ca') > 16384) OFFSET 0)"
            "  AND NOT EXISTS (SELECT FROM allocation WHERE ca_id = child.ca_id AND holder ="
            "   child.handle AND octet_length(concat(asn, ipv4, ipv6)) > 16384 OFFSET 0)"
            "  FOR NO KEY UPDATE SKIP LOCKED),"
            " taken AS (DELETE FROM job WHERE id = ANY (ARRAY(SELECT id FROM job"
            "  WHERE subject = ANY (ARRAY(SELECT id FROM locked)) AND kind = '" JOB_ALIGN "'"
            "  FOR UPDATE SKIP LOCKED))) TABLE locked",
            sql_time(now), limit),
        error));
    *children = arena_allocate(db_arena(database), rows.count, sizeof **children);
    *count = rows.count;
    for (size_t i = 0; i < rows.count; i++)
        row_read(&rows, i, INTO_CHILD(&(*children)[i]));
    return true;
}

bool store_child_get(db *database, int64_t id, struct child *child, struct error *error)
{
    return db_row(database, SQL("SELECT" CHILD_COLUMNS " FROM child WHERE id = $1", id),
                  INTO_CHILD(child), NULL, error);
}

bool store_children_exist(db *database, int64_t ca_id, bool *any, struct error *error)
{
    return db_row(
        database,
        SQL("SELECT EXISTS (SELECT FROM child WHERE ca_id = $1 AND removed_at IS NULL)", ca_id),
        INTO(any), NULL, error);
}

bool store_child_of_key(db *database, const struct key_id *key, int64_t *id, struct error *error)
{
    return db_row(database, SQL("SELECT child_id FROM child_key WHERE id = $1", key), INTO(id),
                  NULL, error);
}

void store_child_suspend(db *database, int64_t id, time_t since)
{
    db_queue(database,
             SQL("UPDATE child SET suspended_at = $2 WHERE id = $1", id, sql_time(since)));
}

void store_child_remove(db *database, int64_t id, time_t now)
{
    db_queue(database, SQL("UPDATE child SET removed_at = $2 WHERE id = $1", id, sql_time(now)));
}

#define CHILD_SUMMARY                                                                             \
    "SELECT handle, (SELECT handle FROM ca WHERE id = local_ca_id) AS local_ca,"                  \
    " (SELECT count(*) FROM child_key JOIN certificate ON subject_key = child_key.id AND current" \
    "  WHERE child_id = child.id) AS certificates, last_received, last_sent, created_at,"         \
    " suspended_at"
#define CHILD_SOURCE " FROM child LEFT JOIN peer ON peer.id = peer_id WHERE"

bool store_child_list(db *database, int64_t ca_id, const struct page *page, json_t **list,
                      struct error *error)
{
    return db_json(database,
                   SQL(CHILD_SUMMARY CHILD_SOURCE
                       " ca_id = $4 AND removed_at IS NULL AND" PAGE_OF("handle"),
                       PAGE_ARGUMENTS(page), ca_id),
                   list, error);
}

bool store_child_report(db *database, const struct child *child, json_t **report,
                        struct error *error)
{
    json_t *keys;
    TRY(db_json_row(database,
                    SQL(CHILD_SUMMARY
                        ", (SELECT not_after FROM peer_anchor WHERE peer_id = peer.id"
                        "  ORDER BY id DESC LIMIT 1) AS identity_not_after,"
                        " (SELECT json_build_object('as', coalesce(min(asn), ''),"
                        "  'ipv4', coalesce(min(ipv4), ''), 'ipv6', coalesce(min(ipv6), ''))"
                        "  FROM allocation WHERE ca_id = child.ca_id AND holder = handle)"
                        "  AS allocation" CHILD_SOURCE " child.id = $1",
                        child->id),
                    report, error));
    TRY(db_json(database,
                SQL("SELECT class.name AS class, key.id AS ski, retired_at, requested_as,"
                    " requested_ipv4, requested_ipv6, serial, uri, resources, not_after"
                    " FROM child_key key JOIN resource_class class ON class.id = class_id"
                    " LEFT JOIN certificate ON subject_key = key.id AND current AND kind = 'ca'"
                    " WHERE child_id = $1 ORDER BY class.id, key.created_at, key.id",
                    child->id),
                &keys, error));
    json_object_set_new(*report, "keys", keys);
    return true;
}
