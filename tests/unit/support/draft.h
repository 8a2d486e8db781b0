/*
 * SignedData, certificates and CRLs with every field open to change, so that a test can break one
 * rule at a time. It shares only the DER writer with object/cms. All bytes live until
 * draft_forget().
 */
#pragma once

#include "object/der.h"
#include "support/keys.h"
#include "support/unit.h"

#define DRAFT_NOW ((time_t)1767225600) /* 2026-01-01T00:00:00Z */
#define NOTHING ((struct bytes){0})

#define OID_DATA "1.2.840.113549.1.7.1"
#define OID_XML "1.2.840.113549.1.9.16.1.28"
#define OID_SHA256 "2.16.840.1.101.3.4.2.1"
#define OID_SHA384 "2.16.840.1.101.3.4.2.2"
#define OID_RSA "1.2.840.113549.1.1.1"
#define OID_SHA1_RSA "1.2.840.113549.1.1.5"
#define OID_SHA256_RSA "1.2.840.113549.1.1.11"
#define OID_CONTENT_TYPE "1.2.840.113549.1.9.3"
#define OID_MESSAGE_DIGEST "1.2.840.113549.1.9.4"
#define OID_SIGNING_TIME "1.2.840.113549.1.9.5"
#define OID_BINARY_TIME "1.2.840.113549.1.9.16.2.46"
#define OID_UNKNOWN "1.3.6.1.4.1.32473.1"

/* A cmocka teardown. */
int draft_forget(void **state);

/* Takes the buffer's bytes. */
struct bytes draft_keep(struct buffer *buffer);

#define DRAFT_PARTS(...) (struct bytes[]){__VA_ARGS__}, COUNT(((struct bytes[]){__VA_ARGS__}))
#define JOIN(...) draft_join(DRAFT_PARTS(__VA_ARGS__))
#define SORTED(...) draft_sorted(DRAFT_PARTS(__VA_ARGS__))
#define TLV(tag, ...) draft_value(tag, JOIN(__VA_ARGS__))
#define SEQUENCE(...) TLV(DER_SEQUENCE, __VA_ARGS__)
#define TAGGED(number, ...) TLV(DER_CONTEXT_CONSTRUCTED(number), __VA_ARGS__)
#define ATTRIBUTE(oid, ...) SEQUENCE(draft_oid(oid), TLV(DER_SET, __VA_ARGS__))

struct bytes draft_join(const struct bytes *parts, size_t count);
struct bytes draft_sorted(struct bytes *parts, size_t count);
struct bytes draft_value(uint8_t tag, struct bytes content);
struct bytes draft_hex(const char *digits);
struct bytes draft_oid(const char *dotted);
struct bytes draft_number(uint64_t number);
struct bytes draft_time(time_t time);
struct bytes draft_generalized_time(time_t time);
struct bytes draft_name(uint8_t string_tag, const char *common_name);
struct bytes draft_extension(int nid, bool critical, struct bytes value);
struct bytes draft_zeros(size_t count);

/* A public key of `bits` bits, a multiple of 8, that nobody holds. */
struct bytes draft_public_key(size_t bits, const char *exponent_hex);

/* The same value with an indefinite length. */
struct bytes draft_indefinite(struct bytes value);

/* In all drafts, a field is a whole value unless it says otherwise, and may be NOTHING. */
struct cms_draft {
    struct bytes outer_type;
    struct bytes version;
    struct bytes digest_algorithms;
    struct bytes content_type;
    struct bytes content;
    struct bytes certificates;
    struct bytes crls;
    size_t signer_count;
    struct bytes signer_version;
    struct bytes signer_id;
    struct bytes digest_algorithm;
    struct bytes type_attribute;
    struct bytes digest_attribute;
    struct bytes time_attribute;
    struct bytes other_attribute;
    bool reverses_attributes;
    struct bytes signature_algorithm;
    struct bytes unsigned_attributes;
    const struct test_key *key;
};

/* Signed at DRAFT_NOW, with one certificate and no CRL. */
struct cms_draft cms_draft(const char *content_type, struct bytes content,
                           const struct test_key *key, struct bytes certificate);
struct bytes cms_draft_sign(struct cms_draft draft);

/* A certificate, or a CRL, which ignores what it has no place for. */
struct x509_draft {
    const struct test_key *key; /* which signs */
    struct bytes serial;
    struct bytes inner_algorithm;
    struct bytes outer_algorithm;
    struct bytes issuer;
    struct bytes start;
    struct bytes end;
    struct bytes subject;
    struct bytes public_key;
    struct bytes entries;
    struct bytes subject_key_id; /* this and the rest are extensions */
    struct bytes authority_key_id;
    struct bytes basic_constraints;
    struct bytes other_extensions;
};

/* Each is valid for an hour either side of DRAFT_NOW. A CA's serial is 2, and an EE's 1. */
struct x509_draft ee_draft(const struct test_key *subject, const struct test_key *issuer);
struct x509_draft ca_draft(const struct test_key *subject, const struct test_key *issuer);
struct x509_draft crl_draft(const struct test_key *issuer);
struct bytes certificate_draft_sign(struct x509_draft draft);
struct bytes crl_draft_sign(struct x509_draft draft);

/* A list message from test_key(1), under test_key(0) as the anchor. */
#define DRAFT_ANCHOR test_key(0)
#define DRAFT_SENDER test_key(1)
#define DRAFT_XML "<message type=\"list\"/>"
struct cms_draft message_draft(void);

/* Checks 1 to 4 of RFC 6492 3.1.2. Asserts the class of a refusal, and that OpenSSL kept no error.
 */
bool message_passes(struct bytes der, unsigned tolerance, struct bytes anchor, time_t now,
                    struct error *error);

/*
 * Asserts that parsing and linting a signed object, and with an `issuer` also linting it at `now`,
 * finds one fault for each of `expected`, which are parts of "RULE: text" separated by "|".
 */
void assert_object_findings(struct bytes der, struct bytes issuer, time_t now,
                            const char *expected);

/* Whether OpenSSL's own CMS accepts `der` under `anchor` at `now`, and finds `content` in it. */
bool openssl_accepts(struct bytes der, struct bytes anchor, time_t now, unsigned long verify_flags,
                     struct bytes content);
