/* The keys that a remote parent is to revoke. */
#pragma once

#include "ca/updown_client/offer.h"
#include "ca/updown_client/parent_visit.h"
#include "store/keys.h"

/* Revokes and retires the class's released keys. Sets `*left` if the parent put one off. */
MUST_USE bool parent_revoke_released(struct visit *visit, const struct resource_class *class,
                                     bool *left, struct error *error);

/* Revokes listed keys that are not in use here, where that is safe, and adds the others to `kept`.
 */
MUST_USE bool parent_revoke_strays(struct visit *visit, const struct resource_class *class,
                                   const struct offer *offer, json_t *kept, struct error *error);

/*
 * Retires all keys under a parent that the caller has locked, and has upkeep revoke them there.
 * With `abandon` the parent is not told, and is gone at once.
 */
MUST_USE bool parent_leave(struct context *context, struct remote_parent *parent, bool abandon,
                           struct error *error);
