/*
 * Reading SignedData. The templates leave every SET OF as received bytes, so that its members are
 * counted before any is decoded, and so that signatures are verified over what was sent.
 */
#include "object/cms_decoded.h"

#include <openssl/asn1t.h>
#include <openssl/err.h>

typedef struct {
    ASN1_OBJECT *type;
    ASN1_TYPE *content;
} ContentInfo;

typedef struct {
    ASN1_OBJECT *type;
    ASN1_STRING *values;
} Attribute;

#define RAW_SET(type, field) \
    ASN1_EX_TYPE(ASN1_TFLG_IMPTAG | ASN1_TFLG_UNIVERSAL, V_ASN1_SET, type, field, ASN1_SEQUENCE)
#define RAW_OPTIONAL_SET(type, field, tag) ASN1_IMP_OPT(type, field, ASN1_SEQUENCE, tag)

/* clang-format off */
ASN1_SEQUENCE(ContentInfo) = {
    ASN1_SIMPLE(ContentInfo, type, ASN1_OBJECT),
    ASN1_EXP(ContentInfo, content, ASN1_ANY, 0),
} static_ASN1_SEQUENCE_END(ContentInfo)

ASN1_SEQUENCE(EncapsulatedContentInfo) = {
    ASN1_SIMPLE(EncapsulatedContentInfo, type, ASN1_OBJECT),
    ASN1_EXP_OPT(EncapsulatedContentInfo, content, ASN1_OCTET_STRING, 0),
} static_ASN1_SEQUENCE_END(EncapsulatedContentInfo)

ASN1_SEQUENCE(SignedData) = {
    ASN1_EMBED(SignedData, version, INT32),
    RAW_SET(SignedData, digest_algorithms),
    ASN1_SIMPLE(SignedData, encapsulated, EncapsulatedContentInfo),
    RAW_OPTIONAL_SET(SignedData, certificates, 0),
    RAW_OPTIONAL_SET(SignedData, crls, 1),
    RAW_SET(SignedData, signer_infos),
} static_ASN1_SEQUENCE_END(SignedData)

ASN1_CHOICE(SignerIdentifier) = {
    ASN1_SIMPLE(SignerIdentifier, by.issuer_and_serial, ASN1_SEQUENCE),
    ASN1_IMP(SignerIdentifier, by.key_id, ASN1_OCTET_STRING, 0),
} static_ASN1_CHOICE_END(SignerIdentifier)

ASN1_SEQUENCE(SignerInfo) = {
    ASN1_EMBED(SignerInfo, version, INT32),
    ASN1_SIMPLE(SignerInfo, id, SignerIdentifier),
    ASN1_SIMPLE(SignerInfo, digest_algorithm, X509_ALGOR),
    RAW_OPTIONAL_SET(SignerInfo, signed_attributes, 0),
    ASN1_SIMPLE(SignerInfo, signature_algorithm, X509_ALGOR),
    ASN1_SIMPLE(SignerInfo, signature, ASN1_OCTET_STRING),
    RAW_OPTIONAL_SET(SignerInfo, unsigned_attributes, 1),
} static_ASN1_SEQUENCE_END(SignerInfo)

ASN1_SEQUENCE(Attribute) = {
    ASN1_SIMPLE(Attribute, type, ASN1_OBJECT),
    RAW_SET(Attribute, values),
} static_ASN1_SEQUENCE_END(Attribute)

#define FREE(type, value) ASN1_item_free((ASN1_VALUE *)(value), ASN1_ITEM_rptr(type))
#define FREE_CONTENT_INFO(value) FREE(ContentInfo, value)
#define FREE_ATTRIBUTE(value) FREE(Attribute, value)
DEFINE_OWNED(ContentInfo, FREE_CONTENT_INFO)
DEFINE_OWNED(Attribute, FREE_ATTRIBUTE)
DEFINE_OWNED(ASN1_TYPE, ASN1_TYPE_free)
                                            /* clang-format on */

                                            /* The first value in `from`, or NULL. Sets `*size`,
                                               unless that is NULL, to its length. */
                                            static void *
                                            decode(const ASN1_ITEM *item, struct bytes from,
                                                   size_t *size)
{
    if (from.size == 0 || from.size > INT_MAX)
        return NULL;
    const uint8_t *cursor = from.data;
    void *value = ASN1_item_d2i(NULL, &cursor, (long)from.size, item);
    if (size)
        *size = (size_t)(cursor - from.data);
    return value;
}

/* `set` may be NULL. */
static bool split(const ASN1_STRING *set, const char *name, struct cms_set *out,
                  struct error *error)
{
    *out = (struct cms_set){.is_present = set != NULL};
    if (!set)
        return true;
    struct bytes rest = cms_string_bytes(set);
    const uint8_t *end = rest.data + rest.size;
    long length;
    int tag;
    int class;
    /* The template has read this header once already. An indefinite length ends in two zeros. */
    if (ASN1_get_object(&rest.data, &length, &tag, &class, (long)rest.size) & 1)
        end -= 2;
    while (rest.data < end) {
        if (out->count == LIMIT_CMS_SET)
            return FAIL(error, ERROR_PEER, "there are more than %d %s", LIMIT_CMS_SET, name);
        rest.size = (size_t)(end - rest.data);
        OWNED(ASN1_TYPE) member = decode(ASN1_ITEM_rptr(ASN1_ANY), rest, &rest.size);
        if (!member)
            return FAIL(error, ERROR_PEER, "the %s are malformed", name);
        out->members[out->count++] = rest;
        rest.data += rest.size;
    }
    return true;
}

struct oid_text cms_oid_text(const ASN1_OBJECT *oid)
{
    SCOPED(buffer) der = {0};
    der_add(&der, DER_OID, (struct bytes){OBJ_get0_data(oid), OBJ_length(oid)});
    return der_oid_text(&(struct der_item){.whole = buffer_bytes(&der)});
}

static const struct {
    const char *name;
    const char *oid; /* the content octets */
} known_attributes[ATTRIBUTE_COUNT] = {
#define PKCS9 "\x2A\x86\x48\x86\xF7\x0D\x01\x09"
    [ATTRIBUTE_CONTENT_TYPE] = {"content-type", PKCS9 "\x03"},
    [ATTRIBUTE_MESSAGE_DIGEST] = {"message-digest", PKCS9 "\x04"},
    [ATTRIBUTE_SIGNING_TIME] = {"signing-time", PKCS9 "\x05"},
    [ATTRIBUTE_BINARY_SIGNING_TIME] = {"binary-signing-time", PKCS9 "\x10\x02\x2E"},
};

/* ATTRIBUTE_COUNT if it is unknown. */
static enum cms_attribute attribute_of(const ASN1_OBJECT *type)
{
    struct bytes oid = {OBJ_get0_data(type), OBJ_length(type)};
    enum cms_attribute which = 0;
    while (which < ATTRIBUTE_COUNT && !bytes_equal(oid, bytes_of_text(known_attributes[which].oid)))
        which++;
    return which;
}

static bool read_signing_time(struct bytes value, struct cms *cms)
{
    struct der_item item;
    cms->has_signing_time = der_next(&value, &item) && der_read_time(&item, &cms->signing_time);
    return cms->has_signing_time;
}

static bool read_binary_signing_time(const ASN1_TYPE *value, struct cms *cms)
{
    int64_t seconds = -1;
    cms->has_binary_signing_time = value->type == V_ASN1_INTEGER &&
                                   ASN1_INTEGER_get_int64(&seconds, value->value.integer) &&
                                   seconds >= 0 && der_time_fits(seconds);
    cms->binary_signing_time = seconds;
    return cms->has_binary_signing_time;
}

static bool read_value(enum cms_attribute which, struct bytes received, struct cms *cms)
{
    OWNED(ASN1_TYPE) value = NEED(decode(ASN1_ITEM_rptr(ASN1_ANY), received, NULL));
    switch (which) {
    case ATTRIBUTE_CONTENT_TYPE:
        TRY(value->type == V_ASN1_OBJECT);
        break;
    case ATTRIBUTE_MESSAGE_DIGEST:
        TRY(value->type == V_ASN1_OCTET_STRING);
        break;
    case ATTRIBUTE_SIGNING_TIME:
        TRY(read_signing_time(received, cms));
        break;
    default:
        TRY(read_binary_signing_time(value, cms));
    }
    cms->decoded->values[which] = TAKE(value);
    return true;
}

static bool read_attribute(struct bytes received, struct cms *cms, struct error *error)
{
    OWNED(Attribute) attribute = decode(ASN1_ITEM_rptr(Attribute), received, NULL);
    if (!attribute)
        return FAIL(error, ERROR_PEER, "a signed attribute is malformed");
    enum cms_attribute which = attribute_of(attribute->type);
    if (which == ATTRIBUTE_COUNT)
        return FAIL(error, ERROR_PEER, "the signed attribute %s is not allowed",
                    cms_oid_text(attribute->type).text);
    const char *name = known_attributes[which].name;
    if (cms->decoded->values[which])
        return FAIL(error, ERROR_PEER, "the %s attribute is repeated", name);
    struct cms_set values;
    TRY(split(attribute->values, "attribute values", &values, error));
    if (values.count != 1)
        return FAIL(error, ERROR_PEER, "the %s attribute has %zu values, not one", name,
                    values.count);
    return read_value(which, values.members[0], cms) ||
           FAIL(error, ERROR_PEER, "the %s attribute's value is malformed", name);
}

/* A fault is kept for cms_check_signed_attributes(), whose turn comes after other checks. */
static void read_attributes(struct cms *cms)
{
    struct cms_decoded *decoded = cms->decoded;
    struct cms_set *attributes = &decoded->signed_attributes;
    struct error *first = &decoded->attribute_fault;
    if (!split(decoded->signer->signed_attributes, "signed attributes", attributes, first))
        return;
    struct error later;
    for (size_t i = 0; i < attributes->count; i++)
        read_attribute(attributes->members[i], cms, first->class ? &later : first);
    for (size_t i = ATTRIBUTE_CONTENT_TYPE; i <= ATTRIBUTE_MESSAGE_DIGEST; i++)
        if (!first->class && !decoded->values[i])
            error_set(first, ERROR_PEER, "there is no %s attribute", known_attributes[i].name);
}

static bool read_signer(struct cms *cms, struct error *error)
{
    struct cms_decoded *decoded = cms->decoded;
    struct cms_set *signers = &decoded->signer_infos;
    TRY(split(decoded->data->signer_infos, "SignerInfos", signers, error));
    if (signers->count != 1)
        return FAIL(error, ERROR_PEER, "there are %zu SignerInfos, not one", signers->count);
    decoded->signer = decode(ASN1_ITEM_rptr(SignerInfo), signers->members[0], NULL);
    if (!decoded->signer)
        return FAIL(error, ERROR_PEER, "the SignerInfo is malformed");
    read_attributes(cms);
    return true;
}

static bool read_signed_data(const ASN1_TYPE *content, struct cms *cms, struct error *error)
{
    struct cms_decoded *decoded = cms->decoded;
    SignedData *data = decoded->data =
        ASN1_TYPE_unpack_sequence(ASN1_ITEM_rptr(SignedData), content);
    if (!data)
        return FAIL(error, ERROR_PEER, "the SignedData is malformed");
    int size =
        OBJ_obj2txt(cms->content_type, sizeof cms->content_type, data->encapsulated->type, 1);
    if (size <= 0 || size >= (int)sizeof cms->content_type)
        return FAIL(error, ERROR_PEER, "the eContentType is too long");
    cms->content = cms_string_bytes(data->encapsulated->content);
    TRY(split(data->digest_algorithms, "digest algorithms", &decoded->digest_algorithms, error));
    decoded->digest_algorithm =
        decode(ASN1_ITEM_rptr(X509_ALGOR), decoded->digest_algorithms.members[0], NULL);
    TRY(split(data->certificates, "certificates", &cms->certificates, error));
    TRY(split(data->crls, "CRLs", &cms->crls, error));
    return read_signer(cms, error);
}

static bool read_content_info(const char *section, struct cms *cms, struct error *error)
{
    OWNED(ContentInfo) info = decode(ASN1_ITEM_rptr(ContentInfo), cms->der, &cms->decoded->size);
    if (!info)
        return FAIL(error, ERROR_PEER, "%s(1): the %zu bytes are not a whole CMS ContentInfo",
                    section, cms->der.size);
    if (OBJ_obj2nid(info->type) != NID_pkcs7_signed)
        return FAIL(error, ERROR_PEER, "%s(1a): the content type is %s, not SignedData", section,
                    cms_oid_text(info->type).text);
    return read_signed_data(info->content, cms, error) || FAIL_IN(error, "%s(1)", section);
}

bool cms_parse(struct bytes der, const char *section, struct cms *cms, struct error *error)
{
    *cms = (struct cms){.decoded = allocate(1, sizeof *cms->decoded), .der = der};
    bool parsed = read_content_info(section, cms, error);
    ERR_clear_error();
    return parsed;
}

void cms_free(struct cms *cms)
{
    struct cms_decoded *decoded = cms->decoded;
    if (decoded) {
        FREE(SignedData, decoded->data);
        FREE(SignerInfo, decoded->signer);
        X509_ALGOR_free(decoded->digest_algorithm);
        for (size_t i = 0; i < ATTRIBUTE_COUNT; i++)
            ASN1_TYPE_free(decoded->values[i]);
        free(decoded);
    }
    *cms = (struct cms){0};
}
