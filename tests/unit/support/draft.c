#include "support/draft.h"

#include <openssl/x509v3.h>

#include "base/arena.h"
#include "base/clock.h"
#include "base/digest.h"
#include "base/encoding.h"

static struct arena kept;

int draft_forget(void **state)
{
    (void)state;
    arena_free(&kept);
    return 0;
}

struct bytes draft_keep(struct buffer *buffer)
{
    return arena_take(&kept, buffer);
}

struct bytes draft_join(const struct bytes *parts, size_t count)
{
    struct buffer out = {0};
    for (size_t i = 0; i < count; i++)
        buffer_add(&out, parts[i]);
    return draft_keep(&out);
}

static int compare_parts(const void *left, const void *right)
{
    const struct bytes *a = left;
    const struct bytes *b = right;
    if (a->size == 0 || b->size == 0)
        return (a->size > 0) - (b->size > 0);
    return memcmp(a->data, b->data, a->size < b->size ? a->size : b->size);
}

struct bytes draft_sorted(struct bytes *parts, size_t count)
{
    qsort(parts, count, sizeof *parts, compare_parts);
    return draft_join(parts, count);
}

struct bytes draft_value(uint8_t tag, struct bytes content)
{
    struct buffer out = {0};
    der_add(&out, tag, content);
    return draft_keep(&out);
}

struct bytes draft_hex(const char *digits)
{
    struct error error;
    struct buffer out = {0};
    assert_ok(hex_decode(digits, &out, &error));
    return draft_keep(&out);
}

struct bytes draft_oid(const char *dotted)
{
    ASN1_OBJECT *oid = NEED(OBJ_txt2obj(dotted, 1));
    struct bytes value = draft_value(DER_OID, (struct bytes){OBJ_get0_data(oid), OBJ_length(oid)});
    ASN1_OBJECT_free(oid);
    return value;
}

struct bytes draft_number(uint64_t number)
{
    struct buffer out = {0};
    der_add_number(&out, number);
    return draft_keep(&out);
}

static struct bytes time_with_tag(uint8_t tag, time_t time)
{
    struct buffer out = {0};
    der_add_time(&out, tag, time);
    return draft_keep(&out);
}

struct bytes draft_time(time_t time)
{
    return time_with_tag(der_time_tag(time), time);
}

struct bytes draft_generalized_time(time_t time)
{
    return time_with_tag(DER_GENERALIZED_TIME, time);
}

struct bytes draft_name(uint8_t string_tag, const char *common_name)
{
    return SEQUENCE(
        TLV(DER_SET, SEQUENCE(draft_oid("2.5.4.3"), TLV(string_tag, bytes_of_text(common_name)))));
}

struct bytes draft_extension(int nid, bool critical, struct bytes value)
{
    struct buffer oid = {0};
    der_add_oid(&oid, nid);
    return SEQUENCE(draft_keep(&oid), critical ? draft_hex("0101FF") : NOTHING,
                    TLV(DER_OCTET_STRING, value));
}

struct bytes draft_zeros(size_t count)
{
    return (struct bytes){arena_allocate(&kept, count, 1), count};
}

struct bytes draft_public_key(size_t bits, const char *exponent_hex)
{
    struct buffer out = {0};
    key_encode_rsa(JOIN(draft_hex("C0"), draft_zeros(bits / 8 - 2), draft_hex("01")),
                   draft_hex(exponent_hex), &out);
    return draft_keep(&out);
}

struct bytes draft_indefinite(struct bytes value)
{
    struct der_item item;
    assert_true(der_next(&value, &item));
    return JOIN((struct bytes){&item.tag, 1}, draft_hex("80"), item.content, draft_hex("0000"));
}

static struct bytes signature_of(const struct test_key *key, struct bytes data)
{
    struct buffer signature = {0};
    test_key_sign(key, data, &signature);
    return draft_keep(&signature);
}

struct cms_draft cms_draft(const char *content_type, struct bytes content,
                           const struct test_key *key, struct bytes certificate)
{
    struct sha256 digest = sha256_of(content);
    return (struct cms_draft){
        .outer_type = draft_oid("1.2.840.113549.1.7.2"),
        .version = draft_number(3),
        .digest_algorithms = TLV(DER_SET, SEQUENCE(draft_oid(OID_SHA256))),
        .content_type = draft_oid(content_type),
        .content = TAGGED(0, TLV(DER_OCTET_STRING, content)),
        .certificates = TAGGED(0, certificate),
        .signer_count = 1,
        .signer_version = draft_number(3),
        .signer_id = TLV(DER_CONTEXT(0), BYTES_OF(key->id.bytes)),
        .digest_algorithm = SEQUENCE(draft_oid(OID_SHA256)),
        .type_attribute = ATTRIBUTE(OID_CONTENT_TYPE, draft_oid(content_type)),
        .digest_attribute =
            ATTRIBUTE(OID_MESSAGE_DIGEST, TLV(DER_OCTET_STRING, BYTES_OF(digest.bytes))),
        .time_attribute = ATTRIBUTE(OID_SIGNING_TIME, draft_time(DRAFT_NOW)),
        .signature_algorithm = SEQUENCE(draft_oid(OID_RSA), draft_hex("0500")),
        .key = key,
    };
}

struct bytes cms_draft_sign(struct cms_draft draft)
{
    struct bytes attributes =
        draft.reverses_attributes
            ? JOIN(draft.digest_attribute, draft.time_attribute, draft.type_attribute)
            : SORTED(draft.type_attribute, draft.digest_attribute, draft.time_attribute,
                     draft.other_attribute);
    struct bytes signature = signature_of(draft.key, TLV(DER_SET, attributes));
    struct bytes signer =
        SEQUENCE(draft.signer_version, draft.signer_id, draft.digest_algorithm,
                 attributes.size > 0 ? TAGGED(0, attributes) : NOTHING, draft.signature_algorithm,
                 TLV(DER_OCTET_STRING, signature), draft.unsigned_attributes);
    struct bytes signers = NOTHING;
    for (size_t i = 0; i < draft.signer_count; i++)
        signers = JOIN(signers, signer);
    struct bytes data = SEQUENCE(draft.version, draft.digest_algorithms,
                                 SEQUENCE(draft.content_type, draft.content), draft.certificates,
                                 draft.crls, TLV(DER_SET, signers));
    return SEQUENCE(draft.outer_type, TAGGED(0, data));
}

struct x509_draft crl_draft(const struct test_key *issuer)
{
    struct bytes algorithm = SEQUENCE(draft_oid(OID_SHA256_RSA), draft_hex("0500"));
    struct bytes key_id = SEQUENCE(TLV(DER_CONTEXT(0), BYTES_OF(issuer->id.bytes)));
    return (struct x509_draft){
        .key = issuer,
        .inner_algorithm = algorithm,
        .outer_algorithm = algorithm,
        .issuer = issuer->name,
        .start = draft_time(DRAFT_NOW - HOUR),
        .end = draft_time(DRAFT_NOW + HOUR),
        .authority_key_id = draft_extension(NID_authority_key_identifier, false, key_id),
    };
}

struct x509_draft ee_draft(const struct test_key *subject, const struct test_key *issuer)
{
    struct x509_draft draft = crl_draft(issuer);
    draft.serial = draft_number(1);
    draft.subject = subject->name;
    draft.public_key = subject->public_key;
    draft.subject_key_id = draft_extension(NID_subject_key_identifier, false,
                                           TLV(DER_OCTET_STRING, BYTES_OF(subject->id.bytes)));
    return draft;
}

struct x509_draft ca_draft(const struct test_key *subject, const struct test_key *issuer)
{
    struct x509_draft draft = ee_draft(subject, issuer);
    draft.serial = draft_number(2);
    draft.basic_constraints = draft_extension(NID_basic_constraints, true, draft_hex("30030101FF"));
    return draft;
}

static struct bytes sign(const struct x509_draft *draft, struct bytes tbs)
{
    return SEQUENCE(tbs, draft->outer_algorithm,
                    TLV(DER_BIT_STRING, draft_hex("00"), signature_of(draft->key, tbs)));
}

struct bytes certificate_draft_sign(struct x509_draft draft)
{
    struct bytes extensions = SEQUENCE(draft.basic_constraints, draft.subject_key_id,
                                       draft.authority_key_id, draft.other_extensions);
    return sign(&draft, SEQUENCE(TAGGED(0, draft_number(2)), draft.serial, draft.inner_algorithm,
                                 draft.issuer, SEQUENCE(draft.start, draft.end), draft.subject,
                                 draft.public_key, TAGGED(3, extensions)));
}

struct bytes crl_draft_sign(struct x509_draft draft)
{
    struct bytes extensions =
        SEQUENCE(draft.authority_key_id, draft_extension(NID_crl_number, false, draft_number(1)),
                 draft.other_extensions);
    return sign(&draft, SEQUENCE(draft_number(1), draft.inner_algorithm, draft.issuer, draft.start,
                                 draft.end, draft.entries, TAGGED(0, extensions)));
}

struct cms_draft message_draft(void)
{
    struct bytes ee = certificate_draft_sign(ee_draft(DRAFT_SENDER, DRAFT_ANCHOR));
    struct cms_draft draft = cms_draft(OID_XML, bytes_of_text(DRAFT_XML), DRAFT_SENDER, ee);
    draft.crls = TAGGED(1, crl_draft_sign(crl_draft(DRAFT_ANCHOR)));
    return draft;
}
