#include "admin/peer/peers.h"

#include "store/peers.h"

bool peer_replace_identity(const struct call *call, enum setup_type type, int64_t peer_id,
                           struct setup *request, struct error *error)
{
    SCOPED(certificate) anchor = {0};
    time_t overlap = 7 * DAY;
    TRY(call_duration(call, "overlap", &overlap, error));
    TRY(setup_file_read(call, "request", type, request, &anchor, error));
    store_peer_replace_anchor(call->context->db, peer_id, &anchor, call->context->now + overlap);
    return true;
}

void peer_reset_times(const struct call *call, int64_t peer_id)
{
    bool received = call_flag(call, "received");
    bool sent = call_flag(call, "sent");
    store_peer_reset(call->context->db, peer_id, received || !sent, sent || !received);
}
