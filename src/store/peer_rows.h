/* Reading a peer out of a wider statement, a row per anchor. For use inside store/ only. */
#pragma once

#include "store/peers.h"
#include "store/query.h"

/* $1 is the time. `peer` and `identity` must be joined before PEER_JOINS. */
#define PEER_COLUMNS                                                                   \
    " anchor.id, anchor.certificate, peer.id, last_received, rate_minute, rate_count," \
    " message_key, speaker.certificate, crl, least(speaker.not_after, crl_next_update)"
#define PEER_COLUMN_COUNT 10
#define PEER_JOINS                                                             \
    " JOIN ca_key speaker ON speaker.id = message_key JOIN peer_anchor anchor" \
    " ON anchor.peer_id = peer.id AND (accepted_until IS NULL OR accepted_until > $1)"

/* Reads the peer of row `index`, with its anchors from all the rows. */
void peer_read(db *database, const struct rows *rows, size_t index, time_t now, struct peer *peer);
