#include "ca/bpki/exchange.h"

bool exchange_authenticate(struct context *context, const struct peer *peer,
                           const struct message *message, struct error *error)
{
    TRY(message_check_signature(message, error));
    /* While an identity is being replaced either anchor will do; the newest one's error is shown.
     */
    bool valid = message_check_certificate(message, peer->anchors[0], context->now, error);
    for (size_t i = 1; !valid && i < peer->anchor_count; i++) {
        struct error ignored;
        valid = message_check_certificate(message, peer->anchors[i], context->now, &ignored);
    }
    return valid && message_check_time(message, peer->last_received, error);
}

bool exchange_check_rate(struct context *context, const struct peer *peer, struct error *error)
{
    int64_t limit = context->config->service_requests_per_minute;
    if (limit && peer->requests_this_minute >= limit)
        return FAIL(error, ERROR_BUSY, "past the limit of %lld requests a minute",
                    (long long)limit);
    return true;
}

bool exchange_check_turn(const struct context *context, const struct peer *peer,
                         const struct message *accepted, time_t received, struct error *error)
{
    if (peer->credentials_until <= context->now)
        return FAIL(error, ERROR_TEMPORARY,
                    "our BPKI certificate or CRL expired at %s, and upkeep has not renewed it",
                    time_text(peer->credentials_until).text);
    return !accepted || message_check_time(accepted, received, error);
}

bool exchange_sign(struct context *context, const struct peer *peer, const struct message *accepted,
                   struct bytes xml, struct buffer *out, struct error *error)
{
    struct marks marks;
    SCOPED(buffer) signature = {0};
    TRY(store_peer_advance(context->db, peer->id, accepted ? accepted->signing_time : 0,
                           context->now, &marks, error));
    TRY(exchange_check_turn(context, peer, accepted, marks.received, error));
    TRY(signer_sign_message(context->signer, &peer->credentials.key_id, xml, marks.sent, &signature,
                            error));
    message_assemble(&peer->credentials, xml, marks.sent, buffer_bytes(&signature), out);
    return true;
}
