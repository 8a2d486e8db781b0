/* The other end of a signed protocol: its anchors, its lock and its high-water marks. */
#pragma once

#include "protocol/message.h"
#include "store/db.h"

/* All that is needed to authenticate a peer's message and to answer it. */
struct peer {
    int64_t id;
    time_t last_received;
    int64_t requests_this_minute;
    struct bytes *anchors; /* newest first */
    size_t anchor_count;
    struct message_credentials credentials; /* ours */
    time_t credentials_until;
};

MUST_USE bool store_peer_add(db *database, const struct certificate *anchor, int64_t *id,
                             struct error *error);
void store_peer_remove(db *database, int64_t id);

/* Adds an anchor, and accepts the earlier ones until `overlap_until` at most. */
void store_peer_replace_anchor(db *database, int64_t id, const struct certificate *anchor,
                               time_t overlap_until);

/* `ca_id` is the CA whose identity speaks to this peer. */
MUST_USE bool store_peer_get(db *database, int64_t id, int64_t ca_id, time_t now, struct peer *peer,
                             struct error *error);

/* Takes the peer's lock until the transaction ends, unless another transaction has it. */
MUST_USE bool store_peer_try_lock(db *database, int64_t id, bool *locked, struct error *error);

/* Waits for the row that holds its marks. */
void store_peer_lock(db *database, int64_t id);

struct marks {
    time_t received;
    time_t sent;
};

/* Moves the marks up to `received` (0 leaves it) and `now`, counts a request, and reads them. */
MUST_USE bool store_peer_advance(db *database, int64_t id, time_t received, time_t now,
                                 struct marks *marks, struct error *error);

/* Several peers' marks, which can be read after the next wait. The arena owns them. */
typedef struct peer_marks peer_marks;
bool peer_marks_of(const peer_marks *all, int64_t id, struct marks *marks);

peer_marks *store_peers_advance(db *database, const int64_t *ids, const time_t *received,
                                size_t count, time_t now);

/* Waits for nobody. Gives the marks of those whose lock it has taken, and holds them still. */
peer_marks *store_peers_try_lock(db *database, const int64_t *ids, size_t count);

void store_peer_reset(db *database, int64_t id, bool received, bool sent);

/* 0 if nothing has been sent. */
MUST_USE bool store_peer_last_sent(db *database, int64_t id, time_t *sent, struct error *error);
