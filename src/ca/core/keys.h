/* Making a CA's own keys, and what follows when a resource key's certificate changes. */
#pragma once

#include "ca/core/context.h"
#include "store/keys.h"

/* Makes a key in the token, unless its public key is given, and records it. Fill in ca_id and
 * state. */
MUST_USE bool ca_key_create(struct context *context, enum key_purpose purpose, struct ca_key *key,
                            struct error *error);

/* The same for a resource key of `class`, which publishes where the class does. */
MUST_USE bool ca_key_create_in(struct context *context, const struct resource_class *class,
                               struct ca_key *key, struct error *error);

/*
 * Gives a resource key its new certificate, or none if `der` is absent. If that changes what the
 * key can certify, upkeep will bring all below it into line.
 */
MUST_USE bool ca_key_set_certificate(struct context *context, struct ca_key *key, struct bytes der,
                                     const char *uri, struct error *error);

/* Saves the whole key with its new state. */
void ca_key_set_state(struct context *context, struct ca_key *key, enum key_state state);

/* Has upkeep look again at all that the CA has issued. */
void ca_realign(struct context *context, int64_t ca_id);
