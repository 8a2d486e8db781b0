/*
 * CMS SignedData with one signer, as both RFC 6488 and RFC 6492 3.1 profile it. The checks that the
 * two share fail with an ERROR_PEER that names no rule, since each RFC numbers them differently.
 */
#pragma once

#include <time.h>

#include "base/limits.h"
#include "object/der.h"
#include "object/key.h"

/* The members of a SET OF, each as it was received. */
struct cms_set {
    bool is_present;
    size_t count;
    struct bytes members[LIMIT_CMS_SET];
};

/* Every view points into `der`, which must outlive this, or into `decoded`. */
struct cms {
    struct cms_decoded *decoded;
    struct bytes der;
    char content_type[80]; /* eContentType, dotted */
    struct bytes content;  /* or absent */
    struct cms_set certificates;
    struct cms_set crls;
    bool has_signing_time;
    bool has_binary_signing_time;
    time_t signing_time;
    time_t binary_signing_time;
};

/*
 * Reads BER, and fails only if `der` does not begin with SignedData that has one signer and at most
 * LIMIT_CMS_SET members in each SET. `section`, such as "RFC 6488 3", begins the error.
 */
MUST_USE bool cms_parse(struct bytes der, const char *section, struct cms *cms,
                        struct error *error);
void cms_free(struct cms *cms);

MUST_USE bool cms_check_version(const struct cms *cms, struct error *error);

/* `subject_key_id` is the EE certificate's, and may be absent. */
MUST_USE bool cms_check_signer_id(const struct cms *cms, struct bytes subject_key_id,
                                  struct error *error);
MUST_USE bool cms_check_signer_version(const struct cms *cms, struct error *error);

/* Content-type, message-digest and at most the two times: each once, with one well-formed value. */
MUST_USE bool cms_check_signed_attributes(const struct cms *cms, struct error *error);

/* Whether the attribute matches the eContentType. Its absence is a fault of the check above. */
MUST_USE bool cms_check_content_type(const struct cms *cms, struct error *error);

MUST_USE bool cms_check_unsigned_attributes(const struct cms *cms, struct error *error);
MUST_USE bool cms_check_digest_algorithm(const struct cms *cms, struct error *error);
MUST_USE bool cms_check_signature_algorithm(const struct cms *cms, struct error *error);

/* The choice between UTCTime and GeneralizedTime: RFC 5652 11.3. */
MUST_USE bool cms_check_time_type(const struct cms *cms, struct error *error);

/* No trailing bytes, which is the one part of cms_check_der() that holds for BER too. */
MUST_USE bool cms_check_end(const struct cms *cms, struct error *error);
MUST_USE bool cms_check_der(const struct cms *cms, struct error *error);

/* The message digest, and the signature over the signed attributes as they were received. */
MUST_USE bool cms_verify(const struct cms *cms, struct bytes public_key, struct error *error);

/* der_oid_text() for an identifier that OpenSSL has decoded. */
struct oid_text cms_oid_text(const ASN1_OBJECT *oid);

struct cms_spec {
    const char *content_type; /* dotted */
    struct bytes content;
    time_t signing_time; /* must pass der_time_fits() */
};

struct cms_signer {
    const struct key_id *key_id;
    struct bytes certificate;
    struct bytes crl; /* or absent */
    struct bytes signature;
};

/* Appends the bytes to be signed: content-type, signing-time and message-digest. */
void cms_attributes(const struct cms_spec *spec, struct buffer *out);
void cms_assemble(const struct cms_spec *spec, const struct cms_signer *signer, struct buffer *out);
