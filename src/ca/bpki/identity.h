/* A CA's BPKI identity: an anchor, the EE certificate that signs messages, and a CRL. */
#pragma once

#include "ca/core/context.h"
#include "store/keys.h"

#define JOB_IDENTITY "identity"

/* A hosted CA has none until it first deals with a peer, which spares the token two keys. */
MUST_USE bool identity_exists(struct context *context, int64_t ca_id, bool *exists,
                              struct error *error);

/* Gives the anchor. If the CA has no identity yet this makes it, and so fails in a read. */
MUST_USE bool identity_anchor(struct context *context, int64_t ca_id, struct ca_key *anchor,
                              struct error *error);

/* Gives `key` a new BPKI certificate under `anchor`, which may be the key itself. */
MUST_USE bool identity_certify(struct context *context, const struct ca_key *anchor,
                               struct ca_key *key, bool is_responder, struct error *error);

/* The job: renews each of the three once half of its life is over. */
MUST_USE bool identity_renew(struct context *context, int64_t ca_id, time_t *next,
                             struct error *error);

/* Renews all three now, with a new message key. The anchor keeps its key, so peers need do nothing.
 */
MUST_USE bool identity_renew_now(struct context *context, int64_t ca_id, struct error *error);
