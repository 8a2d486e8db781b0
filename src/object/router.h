/* What BGPsec router certificates and their requests have of their own: RFC 8209 and RFC 8608. */
#pragma once

#include "object/x509_lint.h"
#include "resource/set.h"

/* Appends the subject's Name. `resources` has the router's AS number. */
void router_add_name(const struct resource_set *resources, const struct key_id *key,
                     struct buffer *out);
void router_add_key_purpose(struct buffer *out);

/* Whether the value of an Extended Key Usage, which may be absent, has id-kp-bgpsec-router. */
bool router_has_key_purpose(struct bytes value);
void router_lint_key_purpose(const struct extension_check *check);

/* An uncompressed point on P-256. */
void router_lint_key(struct bytes public_key, struct findings *findings);

/* `algorithm` is the content of a request's AlgorithmIdentifier. */
void router_lint_algorithm(struct bytes algorithm, struct findings *findings);

/* ECDSA with SHA-256 over `data`. */
MUST_USE bool router_verify(struct bytes public_key, struct bytes data, struct bytes signature,
                            struct error *error);
