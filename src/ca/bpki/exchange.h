/* What every signed protocol does with a peer: authenticate it, keep its marks, sign for it. */
#pragma once

#include "ca/core/context.h"
#include "store/peers.h"

/* RFC 6492 3.1.2 (2) to (5). Changes nothing. */
MUST_USE bool exchange_authenticate(struct context *context, const struct peer *peer,
                                    const struct message *message, struct error *error);

/* An ERROR_BUSY if the peer has used up `[service] requests_per_minute`. */
MUST_USE bool exchange_check_rate(struct context *context, const struct peer *peer,
                                  struct error *error);

/*
 * Moves the peer's marks in the open transaction, and appends `xml` as a signed message, which must
 * not leave before the commit. `accepted` is the message being answered, or NULL to leave the
 * received mark alone. An ERROR_PEER means that a later message overtook it.
 */
MUST_USE bool exchange_sign(struct context *context, const struct peer *peer,
                            const struct message *accepted, struct bytes xml, struct buffer *out,
                            struct error *error);

/* What exchange_sign() checks before it signs. `received` is the mark, read under its row's lock.
 */
MUST_USE bool exchange_check_turn(const struct context *context, const struct peer *peer,
                                  const struct message *accepted, time_t received,
                                  struct error *error);
