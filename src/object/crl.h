/* CRLs in the form of RFC 6487 section 5, which Hawser also uses in the BPKI. */
#pragma once

#include "object/certificate.h"

struct revocation {
    struct serial serial;
    time_t time;
};

struct crl_spec {
    struct issuer issuer;
    uint64_t number;
    time_t this_update;
    time_t next_update;
    const struct revocation *revocations;
    size_t revocation_count;
};

/* Appends the TBSCertList. */
MUST_USE bool crl_build(const struct crl_spec *spec, struct buffer *tbs, struct error *error);

/* Every view points into `der`, which must outlive this, or into `x509`. */
struct crl {
    X509_CRL *x509;
    struct bytes der;
    struct bytes tbs;
    struct bytes signature;
    struct bytes issuer;
    struct bytes authority_key_id; /* or absent */
    time_t this_update;
    time_t next_update; /* 0 if absent */

    /* What only the lint needs. Each is absent, or 0, if the CRL lacks it. */
    struct bytes version;
    struct bytes inner_algorithm;
    struct bytes outer_algorithm;
    uint8_t this_update_tag;
    uint8_t next_update_tag;
    struct bytes entries;
    struct bytes extensions;
};

/* Fails only if `der` is not exactly one CRL. Applies no profile. */
MUST_USE bool crl_parse(struct bytes der, struct crl *crl, struct error *error);

/* RFC 6487 section 5 with RFC 9829. Ignores the signature. */
void crl_lint(const struct crl *crl, struct findings *findings);

/* Signature, name, key identifier, and whether it is current at `now`. */
void crl_lint_issued(const struct crl *crl, const struct certificate *issuer, time_t now,
                     struct findings *findings);
void crl_lint_current(const struct crl *crl, time_t now, struct findings *findings);

bool crl_lists(const struct crl *crl, const struct certificate *certificate);
void crl_free(struct crl *crl);
