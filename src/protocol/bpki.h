/* The certificates of the business PKI, which identifies peers and certifies no resources. */
#pragma once

#include "object/certificate.h"

struct bpki_spec {
    bool is_anchor;       /* self-signed; otherwise an EE directly under `issuer` */
    bool is_responder;    /* an OCSP responder, which a resource key may certify too */
    const char *ocsp_url; /* for the AIA of an EE, or NULL */
    struct serial serial;
    struct issuer issuer;
    struct bytes public_key; /* the subject is named after it */
    time_t not_before;
    time_t not_after;
};

/* Appends the TBSCertificate. */
MUST_USE bool bpki_build(const struct bpki_spec *spec, struct buffer *tbs, struct error *error);

/* Whether it has the extensions of an OCSP responder. */
bool bpki_is_responder(const struct certificate *certificate);

/* The profile of what Hawser itself issues in the BPKI. Ignores the signature. */
void bpki_lint(const struct certificate *certificate, struct findings *findings);

/* Whether a peer's certificate can serve as its anchor at `now`. It may be an intermediate. */
MUST_USE bool bpki_check_anchor(const struct certificate *anchor, time_t now, struct error *error);

/* Whether a peer's certificate may, at `now`, sign certificates if `is_ca`, or else messages. */
MUST_USE bool bpki_check_use(const struct certificate *certificate, bool is_ca, time_t now,
                             struct error *error);

/* Whether the certificate has a Key Usage that lacks `usage`, one of OpenSSL's KU_ flags. */
bool bpki_forbids(const struct certificate *certificate, uint8_t usage);

/* `BPKI_SIGNED(pointer)` makes one of a struct certificate or a struct crl. */
struct bpki_signed {
    struct bytes tbs;
    struct bytes inner_algorithm;
    struct bytes outer_algorithm;
    struct bytes signature;
};
#define BPKI_SIGNED(x) \
    ((struct bpki_signed){(x)->tbs, (x)->inner_algorithm, (x)->outer_algorithm, (x)->signature})
MUST_USE bool bpki_verify(struct bpki_signed object, const struct certificate *issuer,
                          struct error *error);

/* Whether `issuer` may be the key that an authority key identifier, or an absent one, names. */
bool bpki_key_matches(const struct certificate *issuer, struct bytes authority_key_id);

/* `bpki_name_text(name).text` is printable ASCII, and may be cut short. */
struct bpki_name_text {
    char text[200];
};
struct bpki_name_text bpki_name_text(const X509_NAME *name);
