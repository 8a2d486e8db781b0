#include "store/changes.h"

#include "store/query.h"

void store_change_add_loss(db *database, int64_t ca_id, const char *uri, int64_t subject_ca_id,
                           int64_t child_id, time_t now)
{
    db_queue(database, SQL("INSERT INTO change (ca_id, uri, subject_ca_id, loser_id, created_at)"
                           " VALUES ($1, $2, $3, $4, $5)",
                           ca_id, uri, sql_id(subject_ca_id), sql_id(child_id), sql_time(now)));
}

void store_change_add(db *database, int64_t ca_id, const char *uri, int64_t subject_ca_id,
                      time_t now)
{
    store_change_add_loss(database, ca_id, uri, subject_ca_id, 0, now);
}

bool store_losses(db *database, int64_t ca_id, struct loss **losses, size_t *count,
                  struct error *error)
{
    struct rows rows;
    TRY(db_rows(
        database, &rows,
        SQL("SELECT loser_id, (SELECT handle FROM child WHERE id = loser_id), serial,"
            " (SELECT resources FROM certificate WHERE serial = live.serial),"
            " coalesce((SELECT resources FROM certificate WHERE uri = at AND current), '')"
            " FROM (SELECT DISTINCT loser_id, uri FROM change"
            "  WHERE ca_id = $1 AND loser_id IS NOT NULL) changed (loser_id, at),"
            " LATERAL (SELECT serial FROM object WHERE uri = at AND NOT withdrawn OFFSET 0) live"
            " ORDER BY 1, 3",
            ca_id),
        error));
    *losses = arena_allocate(db_arena(database), rows.count, sizeof **losses);
    *count = rows.count;
    for (size_t i = 0; i < rows.count; i++) {
        struct loss *loss = &(*losses)[i];
        row_read(
            &rows, i,
            INTO(&loss->child_id, &loss->child, &loss->serial, &loss->published, &loss->current));
    }
    return true;
}

void store_losses_confirm(db *database, int64_t ca_id)
{
    db_queue(
        database,
        SQL("UPDATE change SET loser_id = NULL WHERE ca_id = $1 AND loser_id IS NOT NULL", ca_id));
}

bool store_holder_count(db *database, int64_t ca_id, int64_t *count, struct error *error)
{
    return db_row(database,
                  SQL("SELECT greatest((SELECT count(*) FROM allocation WHERE ca_id = $1),"
                      " (SELECT count(*) FROM child WHERE ca_id = $1 AND removed_at IS NULL))",
                      ca_id),
                  INTO(count), NULL, error);
}

bool store_child_unpublished(db *database, int64_t child_id, bool *unpublished, struct error *error)
{
    return db_row(
        database,
        SQL("SELECT EXISTS (SELECT FROM child_key"
            " JOIN certificate ON subject_key = id AND current AND kind = 'ca'"
            " WHERE child_id = $1 AND NOT EXISTS (SELECT FROM object"
            "  WHERE serial = certificate.serial AND NOT withdrawn AND added IS NOT NULL))",
            child_id),
        INTO(unpublished), NULL, error);
}

bool store_cas_to_publish(db *database, time_t now, int64_t **ids, size_t *count,
                          struct error *error)
{
    return db_numbers(database,
                      SQL("(SELECT ca_id FROM change UNION SELECT ca_id FROM point"
                          " JOIN ca_key ON id = key_id WHERE refresh_at <= $1"
                          " UNION SELECT ca_id FROM publication_delay)"
                          " EXCEPT SELECT ca_id FROM publication_delay WHERE retry_at > $1"
                          " ORDER BY 1",
                          sql_time(now)),
                      ids, count, error);
}

bool store_links(db *database, int64_t ca_id, struct link **links, size_t *count,
                 struct error *error)
{
    struct rows rows;
    TRY(db_rows(database, &rows,
                SQL("WITH RECURSIVE link AS (SELECT ca_id AS parent, subject_ca_id AS child,"
                    "  bool_or(loser_id IS NOT NULL) AS loss"
                    "  FROM change WHERE subject_ca_id IS NOT NULL GROUP BY 1, 2),"
                    " member (id) AS (SELECT $1 UNION SELECT edge.b FROM member JOIN"
                    "  (SELECT parent, child FROM link UNION ALL SELECT child, parent FROM link)"
                    "  edge (a, b) ON edge.a = member.id)"
                    " SELECT parent, child, loss FROM link WHERE parent IN (SELECT id FROM member)",
                    ca_id),
                error));
    *links = arena_allocate(db_arena(database), rows.count, sizeof **links);
    *count = rows.count;
    for (size_t i = 0; i < rows.count; i++)
        row_read(&rows, i,
                 INTO(&(*links)[i].parent_id, &(*links)[i].child_id, &(*links)[i].is_loss));
    return true;
}

#define CLAIM_COLUMNS "SELECT serial, subject_key, uri, resources FROM"
#define CLAIM_FILTER                                                               \
    " WHERE issuer_key = $1 AND current AND serial > $2 AND resources IS NOT NULL" \
    " AND kind <> 'anchor' ORDER BY serial LIMIT $3"

/* OFFSET 0 keeps the planner to one index probe for each changed URI, whatever the CA's size. */
#define CURRENT_AT(uri) \
    " LATERAL (SELECT * FROM certificate WHERE certificate.uri = " uri " AND current OFFSET 0)"

bool store_claims(db *database, const struct ca_key *issuer, bool all, const struct serial *after,
                  size_t limit, struct claim **claims, size_t *count, struct error *error)
{
    struct rows rows;
    if (all)
        db_queue_rows(database, &rows,
                      SQL(CLAIM_COLUMNS " certificate" CLAIM_FILTER, &issuer->id, after, limit));
    else
        db_queue_rows(database, &rows,
                      SQL(CLAIM_COLUMNS " (SELECT DISTINCT uri FROM change WHERE ca_id = $4)"
                                        " changed (at)," CURRENT_AT("at") " found" CLAIM_FILTER,
                          &issuer->id, after, limit, issuer->ca_id));
    TRY(db_flush(database, error));
    *claims = arena_allocate(db_arena(database), rows.count, sizeof **claims);
    *count = rows.count;
    for (size_t i = 0; i < rows.count; i++) {
        struct claim *claim = &(*claims)[i];
        row_read(&rows, i,
                 INTO(&claim->serial, &claim->subject_key, &claim->uri, &claim->resources));
    }
    return true;
}

#define NOT_DEFERRED " NOT EXISTS (SELECT FROM deferred_change WHERE id = change.id OFFSET 0)"
#define READY                                                                   \
    " ca_id = $1 AND (subject_ca_id IS NULL OR subject_ca_id <> ALL ($2))"      \
    " AND (key_id IS NULL OR key_id NOT IN"                                     \
    "  (SELECT substr($4, at, 20) FROM generate_series(1, length($4), 20) at))" \
    " AND NOT ($3 AND uri IS NOT NULL AND uri IN"                               \
    "  (SELECT uri FROM change WHERE ca_id = $1 AND loser_id IS NOT NULL)) AND" NOT_DEFERRED
#define READY_URIS " (SELECT DISTINCT uri FROM change WHERE" READY ") changed (at)"

bool store_changes_apply(db *database, int64_t ca_id, bool braked, struct bytes doubted,
                         const int64_t *held, size_t held_count, struct key_id **keys,
                         size_t *key_count, struct error *error)
{
    struct value except = sql_numbers(database, held, held_count);
    struct rows touched[3];
    /* A certificate that was revoked before it was published moves no object, but goes on the CRL.
     */
    db_queue_rows(database, &touched[2],
                  SQL("SELECT id FROM ca_key WHERE ca_id = $1 AND state IN ('active', 'retiring')"
                      " AND EXISTS (SELECT FROM change WHERE" READY
                      " AND starts_with(uri, repository_uri))",
                      ca_id, except, braked, doubted));
    db_queue_rows(database, &touched[0],
                  SQL("WITH gone AS (UPDATE object SET withdrawn = true WHERE id = ANY (ARRAY("
                      "  SELECT (SELECT id FROM object WHERE uri = at AND NOT withdrawn"
                      "   AND serial IS DISTINCT FROM"
                      "   (SELECT serial FROM certificate WHERE uri = at AND current))"
                      "  FROM" READY_URIS ")) RETURNING key_id)"
                      " SELECT DISTINCT key_id FROM gone",
                      ca_id, except, braked, doubted));
    /* rsync skips a file of the same size and time, so a successor's time is always later. */
    db_queue_rows(
        database, &touched[1],
        SQL("WITH come AS (INSERT INTO object (uri, key_id, serial, hash, modified_at, content)"
            " SELECT at, CASE WHEN kind <> 'anchor' THEN issuer_key END, serial,"
            "  sha256(coalesce(signed_object, der)),"
            "  greatest(not_before, (SELECT max(modified_at) + interval '1 second' FROM object"
            "   WHERE uri = at AND withdrawn AND removed IS NULL)), coalesce(signed_object, der)"
            " FROM" READY_URIS "," CURRENT_AT("at") " found"
                                                    " ON CONFLICT DO NOTHING RETURNING key_id)"
                                                    " SELECT DISTINCT key_id FROM come",
            ca_id, except, braked, doubted));
    db_queue(database, SQL("DELETE FROM change WHERE" READY, ca_id, except, braked, doubted));
    TRY(db_flush(database, error));

    *keys = arena_allocate(db_arena(database),
                           touched[0].count + touched[1].count + touched[2].count, sizeof **keys);
    *key_count = 0;
    for (size_t part = 0; part < COUNT(touched); part++) {
        for (size_t i = 0; i < touched[part].count; i++)
            row_read(&touched[part], i, INTO(&(*keys)[*key_count + i]));
        *key_count += touched[part].count;
    }
    return true;
}

void store_delay_put(db *database, const struct delay *delay)
{
    if (!delay->reason)
        db_queue(database, SQL("DELETE FROM publication_delay WHERE ca_id = $1", delay->ca_id));
    else
        db_queue(database,
                 SQL("INSERT INTO publication_delay (ca_id, reason, attempts, retry_at, braked)"
                     " VALUES ($1, $2, $3, $4, $5) ON CONFLICT (ca_id)"
                     " DO UPDATE SET reason = $2, attempts = $3, retry_at = $4, braked = $5",
                     delay->ca_id, delay->reason, delay->attempts, sql_time(delay->retry_at),
                     delay->braked));
}

#define DELAY_QUERY                                                                            \
    "SELECT ca_id, handle, reason, attempts, retry_at FROM publication_delay JOIN ca ON id = " \
    "ca_id"

bool store_delay_get(db *database, int64_t ca_id, struct delay *delay, struct error *error)
{
    bool found;
    *delay = (struct delay){0};
    return db_row(
        database,
        ca_id ? SQL(DELAY_QUERY " WHERE ca_id = $1", ca_id)
              : SQL(DELAY_QUERY " ORDER BY attempts DESC, ca_id LIMIT 1"),
        INTO(&delay->ca_id, &delay->ca_handle, &delay->reason, &delay->attempts, &delay->retry_at),
        &found, error);
}

void store_delays_retry(db *database)
{
    db_queue(database,
             SQL("UPDATE publication_delay SET retry_at = NULL WHERE retry_at IS NOT NULL"));
}

bool store_changes_waiting(db *database, int64_t *count, time_t *oldest, struct error *error)
{
    return db_row(database, SQL("SELECT count(*), min(created_at) FROM change WHERE" NOT_DEFERRED),
                  INTO(count, oldest), NULL, error);
}
