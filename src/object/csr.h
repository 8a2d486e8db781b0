/* PKCS#10 requests for CA and router certificates: RFC 6487 section 6, and RFC 8209 3.2. */
#pragma once

#include "object/x509.h"

/* Appends the CertificationRequestInfo. The subject is named after the key: Krill wants one. */
MUST_USE bool csr_build(struct bytes public_key, struct bytes sia, struct buffer *tbs,
                        struct error *error);

/* Every view points into `der`, which must outlive this. */
struct csr {
    struct bytes der;
    struct bytes tbs;
    struct bytes signature;
    struct bytes public_key;
    struct key_id key_id;
    struct buffer sia; /* the value to certify; empty if the request has none */

    /* What only the lint needs. */
    struct bytes version;
    struct bytes algorithm;
    struct bytes attributes;
    struct bytes extensions;
};

/* Fails only if `der` is not exactly one request. Applies no profile. */
MUST_USE bool csr_parse(struct bytes der, struct csr *csr, struct error *error);

/* If this finds nothing, a CA certificate with its key and SIA passes certificate_lint(). */
void csr_lint(const struct csr *csr, struct findings *findings);

/* RFC 8209 3.2. If this finds nothing, a router certificate can have the key. */
void csr_lint_router(const struct csr *csr, struct findings *findings);

/* Proof of possession. */
MUST_USE bool csr_verify_router(const struct csr *csr, struct error *error);
MUST_USE bool csr_verify(const struct csr *csr, struct error *error);
void csr_free(struct csr *csr);
