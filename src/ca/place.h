/* Where a new resource key will publish. */
#pragma once

#include "ca/context.h"
#include "store/keys.h"

/* Fills in the key's repository_uri and notification_uri, which it then keeps for life. */
MUST_USE bool place_key(struct context *context, const struct resource_class *class,
                        struct ca_key *key, struct error *error);

/* Whether validators can fetch all that the key has published so far. */
MUST_USE bool place_is_delivered(struct context *context, const struct ca_key *key, bool *delivered,
                                 struct error *error);
