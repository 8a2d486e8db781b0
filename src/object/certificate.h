/* X.509 certificates: parsing any of them, and building and linting those of RFC 6487. */
#pragma once

#include <openssl/x509.h>
#include <time.h>

#include "object/x509.h"
#include "resource/set.h"

enum certificate_kind {
    CERTIFICATE_TRUST_ANCHOR,
    CERTIFICATE_CA,
    CERTIFICATE_EE,
    CERTIFICATE_UNPUBLISHED, /* the EE of an object that is in no repository: RFC 9323 2 */
    CERTIFICATE_ROUTER,      /* RFC 8209 */
};

static inline bool certificate_kind_is_ca(enum certificate_kind kind)
{
    return kind == CERTIFICATE_TRUST_ANCHOR || kind == CERTIFICATE_CA;
}

struct certificate_spec {
    enum certificate_kind kind;
    struct serial serial;
    struct issuer issuer;    /* unused for a trust anchor */
    struct bytes public_key; /* the subject is named after it */
    time_t not_before;
    time_t not_after;
    struct bytes sia;                     /* empty for none */
    const struct resource_set *resources; /* NULL inherits AS, IPv4 and IPv6 */
};

/* Appends the TBSCertificate. */
MUST_USE bool certificate_build(const struct certificate_spec *spec, struct buffer *tbs,
                                struct error *error);

/*
 * The same for a certificate outside the RPKI: Basic Constraints, the key identifiers and Key Usage
 * as `kind` has them, then the DER of any further `extensions`. Uses no URI, SIA or resources.
 */
MUST_USE bool certificate_build_basic(const struct certificate_spec *spec, struct bytes extensions,
                                      struct buffer *tbs, struct error *error);

/* Every view points into `der`, which must outlive this, or into `x509`. */
struct certificate {
    X509 *x509; /* for names and X509_get_ext_d2i(); it cannot hash, and its key is not decoded */
    struct bytes der;
    struct bytes tbs;
    struct bytes signature;
    struct bytes public_key;
    struct bytes subject;
    struct bytes issuer;
    struct bytes subject_key_id;   /* as the extension states it, or absent */
    struct bytes authority_key_id; /* likewise */
    struct bytes sia;              /* or absent */
    struct key_id key_id;          /* computed from the key */
    struct serial serial;          /* zero if it is negative or does not fit */
    time_t not_before;
    time_t not_after;
    bool is_ca;
    struct resource_set resources;
    bool inherits[FAMILY_COUNT];

    /* What only the lint needs. */
    struct bytes version; /* the content of the INTEGER, or absent */
    struct bytes serial_number;
    struct bytes inner_algorithm;
    struct bytes outer_algorithm;
    uint8_t not_before_tag;
    uint8_t not_after_tag;
    bool has_unique_id;
    struct bytes extensions;
    struct findings resource_findings;
};

/* Fails only if `der` is not exactly one certificate. Applies no profile. */
MUST_USE bool certificate_parse(struct bytes der, struct certificate *certificate,
                                struct error *error);

/* The kind that the certificate claims to be. Only its object shows an unpublished one. */
enum certificate_kind certificate_kind(const struct certificate *certificate);

/* By its resources or by its policy, in the forms of RFC 6487 and RFC 8360. */
bool certificate_is_rpki(const struct certificate *certificate);

/* The first rsync URI of its first distribution point, or absent. */
struct bytes certificate_crl_uri(const struct certificate *certificate);

/* RFC 6487 section 4: every rule that needs neither issuer nor clock. Ignores the signature. */
void certificate_lint(const struct certificate *certificate, enum certificate_kind kind,
                      struct findings *findings);

/* The same up to 4.8.4, with no other extension allowed: what certificate_build_basic() makes. */
void certificate_lint_basic(const struct certificate *certificate, enum certificate_kind kind,
                            struct findings *findings);

/*
 * RFC 6487 7.2 against one issuer: signature, names, key identifier, validity and containment.
 * Containment is not judged in a family that the issuer itself inherits.
 */
void certificate_lint_issued(const struct certificate *certificate,
                             const struct certificate *issuer, time_t now,
                             struct findings *findings);

/* The part of that which needs no issuer: the validity. */
void certificate_lint_current(const struct certificate *certificate, time_t now,
                              struct findings *findings);

/* The part of that which CRLs share: whether `issuer` is a CA, is named, and made the signature. */
struct issued {
    struct bytes tbs;
    struct bytes signature;
    const X509_NAME *issuer;
    struct bytes authority_key_id;
};
void certificate_lint_signer(const struct issued *issued, const struct certificate *issuer,
                             const char *rule, struct findings *findings);

void certificate_free(struct certificate *certificate);
