/* The certificates of the business PKI, which identifies peers and certifies no resources. */
#pragma once

#include "object/certificate.h"

struct bpki_spec {
    bool is_anchor; /* self-signed; otherwise an EE directly under `issuer` */
    struct serial serial;
    struct issuer issuer;
    struct bytes public_key; /* the subject is named after it */
    time_t not_before;
    time_t not_after;
};

/* Appends the TBSCertificate. */
MUST_USE bool bpki_build(const struct bpki_spec *spec, struct buffer *tbs, struct error *error);

/* The profile of what Hawser itself issues in the BPKI. Ignores the signature. */
void bpki_lint(const struct certificate *certificate, struct findings *findings);

/* Whether a peer's certificate can serve as its anchor at `now`. It may be an intermediate. */
MUST_USE bool bpki_check_anchor(const struct certificate *anchor, time_t now, struct error *error);
