/* Build, have signed, and record: certificates, CRLs and signed objects. The arena owns results. */
#pragma once

#include "ca/core/context.h"
#include "store/certificates.h"
#include "store/keys.h"

/* Has `key` sign `tbs`. */
MUST_USE bool sign_tbs(struct context *context, const struct key_id *key, enum tbs_type type,
                       struct bytes tbs, struct bytes *der, struct error *error);

/*
 * Fills in the spec's notBefore, its serial if that is zero, and what `issued` can take from it.
 * Appends what is to be signed.
 */
MUST_USE bool sign_prepare(struct context *context, const struct key_id *issuer_key,
                           struct certificate_spec *spec, struct issuance *issued,
                           struct buffer *tbs, struct error *error);

/* Prepares and signs. Records nothing. */
MUST_USE bool sign_certificate(struct context *context, const struct key_id *issuer_key,
                               struct certificate_spec *spec, struct issuance *issued,
                               struct error *error);

/* Signs the `count` that were prepared into `tbs`. Records nothing. */
MUST_USE bool sign_certificates(struct context *context, const struct key_id *issuer_key,
                                struct bytes tbs, struct issuance *issued, size_t count,
                                struct error *error);

/* Lists all that `key` has revoked. */
MUST_USE bool sign_crl(struct context *context, const struct ca_key *key, int64_t number,
                       time_t this_update, time_t next_update, struct bytes *der,
                       struct error *error);

struct object_order {
    const struct object_type *type;
    struct bytes content;
    const char *uri;                      /* NULL for a checklist, which is not published */
    const struct resource_set *resources; /* NULL inherits */
    time_t not_after;
};

/* Signs with a one-time key under `issuer`, and fills `issued`. Records nothing. */
MUST_USE bool sign_object(struct context *context, const struct ca_key *issuer,
                          const struct object_order *order, struct issuance *issued,
                          struct error *error);
