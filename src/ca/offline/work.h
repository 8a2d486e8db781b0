/*
 * Exactly what a bundle asks an offline key to sign. The offline machine signs this, and the online
 * one accepts nothing else. The arena owns all results.
 */
#pragma once

#include "ca/core/sign.h"
#include "protocol/bundle.h"

static inline bool offline_is_order(const struct bundle_item *item)
{
    return item->action == BUNDLE_ANCHOR || item->action == BUNDLE_ISSUE;
}

/* The offline key with this public key, at the place that the bundle gives it. */
MUST_USE bool offline_key(struct context *context, const struct bundle *bundle,
                          struct bytes public_key, struct ca_key *key, struct error *error);

/* For an anchor or issue item. */
MUST_USE bool offline_certificate_spec(struct context *context, const struct bundle *bundle,
                                       const struct ca_key *key, const struct bundle_item *item,
                                       struct certificate_spec *spec, struct error *error);
MUST_USE bool offline_crl_tbs(struct context *context, const struct bundle *bundle,
                              const struct ca_key *key, struct buffer *tbs, struct error *error);

/* `objects` are those of the response, up to and including the CRL. */
MUST_USE bool offline_manifest_order(struct context *context, const struct bundle *bundle,
                                     const struct ca_key *key, const struct bytes *objects,
                                     struct object_order *order, struct error *error);

/* The bundle in plain words, a line for each thing, from the bytes that would be signed. */
MUST_USE bool offline_describe(const struct bundle *bundle, struct buffer *out,
                               struct error *error);
