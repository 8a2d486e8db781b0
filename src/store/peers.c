#include "store/peer_rows.h"

#include "base/clock.h"

bool store_peer_add(db *database, const struct certificate *anchor, int64_t *id,
                    struct error *error)
{
    return db_row(database,
                  SQL("WITH added AS (INSERT INTO peer DEFAULT VALUES RETURNING id)"
                      " INSERT INTO peer_anchor (peer_id, certificate, not_after)"
                      " SELECT id, $1, $2 FROM added RETURNING peer_id",
                      anchor->der, sql_time(anchor->not_after)),
                  INTO(id), NULL, error);
}

void store_peer_lock(db *database, int64_t id)
{
    db_queue(database, SQL("SELECT FROM peer WHERE id = $1 FOR NO KEY UPDATE", id));
}

void store_peer_replace_anchor(db *database, int64_t id, const struct certificate *anchor,
                               time_t overlap_until)
{
    store_peer_lock(database, id);
    db_queue(database, SQL("UPDATE peer_anchor SET accepted_until = least(accepted_until, $2)"
                           " WHERE peer_id = $1",
                           id, sql_time(overlap_until)));
    db_queue(database,
             SQL("INSERT INTO peer_anchor (peer_id, certificate, not_after) VALUES ($1, $2, $3)",
                 id, anchor->der, sql_time(anchor->not_after)));
}

void store_peer_remove(db *database, int64_t id)
{
    db_queue(database, SQL("DELETE FROM peer_anchor WHERE peer_id = $1", id));
    db_queue(database, SQL("DELETE FROM peer WHERE id = $1", id));
}

void peer_read(db *database, const struct rows *rows, size_t index, time_t now, struct peer *peer)
{
    int64_t minute;
    row_read_from(rows, index, 2,
                  INTO(&peer->id, &peer->last_received, &minute, &peer->requests_this_minute,
                       &peer->credentials.key_id, &peer->credentials.certificate,
                       &peer->credentials.crl, &peer->credentials_until));
    if (minute != now / MINUTE)
        peer->requests_this_minute = 0;
    peer->anchors = arena_allocate(db_arena(database), rows->count, sizeof *peer->anchors);
    peer->anchor_count = 0;
    /* Newest first. There is rarely more than one, and ORDER BY would cost every request. */
    int64_t *ids = arena_allocate(db_arena(database), rows->count, sizeof *ids);
    for (size_t i = 0; i < rows->count; i++) {
        int64_t id;
        int64_t owner;
        struct bytes anchor;
        row_read(rows, i, INTO(&id, &anchor, &owner));
        if (owner != peer->id)
            continue;
        size_t place = peer->anchor_count++;
        for (; place > 0 && ids[place - 1] < id; place--) {
            ids[place] = ids[place - 1];
            peer->anchors[place] = peer->anchors[place - 1];
        }
        ids[place] = id;
        peer->anchors[place] = anchor;
    }
}

bool store_peer_get(db *database, int64_t id, int64_t ca_id, time_t now, struct peer *peer,
                    struct error *error)
{
    struct rows rows;
    TRY(db_rows(database, &rows,
                SQL("SELECT" PEER_COLUMNS
                    " FROM peer JOIN identity ON identity.ca_id = $3" PEER_JOINS
                    " WHERE peer.id = $2",
                    sql_time(now), id, ca_id),
                error));
    if (rows.count == 0)
        return FAIL(error, ERROR_BUG, "peer %lld has no anchor, or its CA no identity",
                    (long long)id);
    peer_read(database, &rows, 0, now, peer);
    return true;
}

bool store_peer_try_lock(db *database, int64_t id, bool *locked, struct error *error)
{
    return db_row(database,
                  SQL("SELECT pg_try_advisory_xact_lock($1::int, $2::int)", LOCK_PEER, id),
                  INTO(locked), NULL, error);
}

#define ADVANCE(received)                                                    \
    "UPDATE peer SET last_received = greatest(last_received, " received ")," \
    " last_sent = greatest(last_sent, $3), rate_minute = $4,"                \
    " rate_count = CASE rate_minute WHEN $4 THEN rate_count + 1 ELSE 1 END"

bool store_peer_advance(db *database, int64_t id, time_t received, time_t now, struct marks *marks,
                        struct error *error)
{
    return db_row(database,
                  SQL(ADVANCE("$2") " WHERE id = $1 RETURNING last_received, last_sent", id,
                      sql_time(received), sql_time(now), now / MINUTE),
                  INTO(&marks->received, &marks->sent), NULL, error);
}

struct peer_marks {
    struct rows rows;
};

peer_marks *store_peers_advance(db *database, const int64_t *ids, const time_t *received,
                                size_t count, time_t now)
{
    peer_marks *moved = arena_allocate(db_arena(database), 1, sizeof *moved);
    db_queue_rows(
        database, &moved->rows,
        SQL(ADVANCE("$2[array_position($1, id)]") " WHERE id = ANY ($1)"
                                                  " RETURNING id, last_received, last_sent",
            sql_numbers(database, ids, count), sql_times(database, received, count), sql_time(now),
            now / MINUTE));
    return moved;
}

peer_marks *store_peers_try_lock(db *database, const int64_t *ids, size_t count)
{
    peer_marks *locks = arena_allocate(db_arena(database), 1, sizeof *locks);
    /* CASE, so that no plan tries the lock of a peer that was not asked for. */
    db_queue_rows(
        database, &locks->rows,
        SQL("SELECT id, last_received, last_sent FROM peer WHERE id = ANY ($1)"
            " AND CASE WHEN id = ANY ($1) THEN pg_try_advisory_xact_lock($2::int, id::int) END"
            " FOR NO KEY UPDATE SKIP LOCKED",
            sql_numbers(database, ids, count), LOCK_PEER));
    return locks;
}

bool peer_marks_of(const peer_marks *all, int64_t id, struct marks *marks)
{
    for (size_t i = 0; i < all->rows.count; i++) {
        int64_t owner;
        row_read(&all->rows, i, INTO(&owner, &marks->received, &marks->sent));
        if (owner == id)
            return true;
    }
    return false;
}

void store_peer_reset(db *database, int64_t id, bool received, bool sent)
{
    db_queue(database,
             SQL("UPDATE peer SET last_received = CASE WHEN NOT $2 THEN last_received END,"
                 " last_sent = CASE WHEN NOT $3 THEN last_sent END WHERE id = $1",
                 id, received, sent));
}

bool store_peer_last_sent(db *database, int64_t id, time_t *sent, struct error *error)
{
    return db_row(database, SQL("SELECT last_sent FROM peer WHERE id = $1", id), INTO(sent), NULL,
                  error);
}
