/*
 * Certification paths in a peer's BPKI: RFC 5280 section 6 without policies or name constraints.
 * X509_verify_cert() would need every key put through OpenSSL's slow decoders.
 * tests/unit/protocol/test_bpki_differences.c compares the two, and names each difference.
 */
#pragma once

#include "object/cms.h"
#include "protocol/bpki.h"

/* What a message offers, and how to judge it. */
struct bpki_evidence {
    const struct certificate *anchor;
    const struct certificate *ee;
    const struct certificate *certificates; /* may include `ee` */
    size_t certificate_count;               /* at most LIMIT_CMS_SET */
    const struct cms_set *crls;
    time_t now;
    bool tolerates_issuer_name;
    bool tolerates_stale_crl;
};

/* From the EE certificate to the anchor, both included. */
struct bpki_path {
    const struct certificate *certificates[LIMIT_CMS_SET + 1];
    size_t count;
};

/* RFC 6492 3.1.2 (3), but for revocation. */
MUST_USE bool bpki_find_path(const struct bpki_evidence *evidence, struct bpki_path *path,
                             struct error *error);

/* RFC 6492 3.1.2 (4) and 3.1.1.5. A revoked CA certificate is reported under (3). */
MUST_USE bool bpki_check_revocation(const struct bpki_evidence *evidence,
                                    const struct bpki_path *path, struct error *error);

/* `bpki_role_text(...).text` names a certificate in a refusal, such as "the EE certificate". */
struct bpki_role_text {
    char text[232];
};
struct bpki_role_text bpki_role_text(const struct bpki_evidence *evidence,
                                     const struct certificate *certificate);

/* By RFC 5280 7.1, so that string type and letter case do not matter. */
bool bpki_names_equal(const X509_NAME *a, const X509_NAME *b);

/* Whether the key alone may link the two, as between LACNIC's anchor and EE. */
bool bpki_name_is_excused(const struct bpki_evidence *evidence, const struct certificate *issuer,
                          const struct certificate *subject);
