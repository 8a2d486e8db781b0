/* Bringing one of our classes into line with what its remote parent lists. */
#pragma once

#include "ca/updown_client/offer.h"
#include "ca/updown_client/parent_visit.h"
#include "store/keys.h"

/*
 * Takes in what needs no request: listed certificates, and losses. `offer` is NULL if the class has
 * vanished. A class with id 0 is made first, and one with no key gets one.
 */
MUST_USE bool parent_class_take(struct visit *visit, struct resource_class *class,
                                const struct offer *offer, struct error *error);

/* Asks for the certificates that are missing or differ. Failures of single keys are noted. */
MUST_USE bool parent_class_request(struct visit *visit, const struct resource_class *class,
                                   const struct offer *offer, struct error *error);

/* What covers all that a key has published (NULL if nothing is), and if validators can fetch it. */
MUST_USE bool parent_class_published(struct context *context, const struct ca_key *key,
                                     const char **resources, bool *delivered, struct error *error);
