/* Giving one intent an object under every key that covers it, and none elsewhere. */
#pragma once

#include "ca/intent/issuers.h"
#include "store/intents.h"

/* `intent` must be locked. Adds the number of objects signed to `*made`. */
MUST_USE bool sign_intent(struct context *context, int64_t ca_id, const struct issuers *issuers,
                          struct intent *intent, size_t *made, struct error *error);
