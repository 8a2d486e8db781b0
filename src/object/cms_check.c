/* The checks that RFC 6488 section 3 and RFC 6492 3.1.2 share. */
#include "object/cms_decoded.h"

#include <sys/param.h>

#include "base/clock.h"
#include "base/digest.h"

static bool check_is_3(const char *what, int32_t version, struct error *error)
{
    return version == 3 || FAIL(error, ERROR_PEER, "the %s version is %d, not 3", what, version);
}

bool cms_check_version(const struct cms *cms, struct error *error)
{
    return check_is_3("SignedData", cms->decoded->data->version, error);
}

bool cms_check_signer_version(const struct cms *cms, struct error *error)
{
    return check_is_3("SignerInfo", cms->decoded->signer->version, error);
}

bool cms_check_signer_id(const struct cms *cms, struct bytes subject_key_id, struct error *error)
{
    const SignerIdentifier *id = cms->decoded->signer->id;
    if (id->type != SIGNER_BY_KEY_ID)
        return FAIL(error, ERROR_PEER,
                    "the sid is an issuer and serial number, not a subject key identifier");
    if (subject_key_id.size == 0)
        return FAIL(error, ERROR_PEER, "the EE certificate has no subject key identifier");
    if (!bytes_equal(cms_string_bytes(id->by.key_id), subject_key_id))
        return FAIL(error, ERROR_PEER,
                    "the sid is not the EE certificate's subject key identifier");
    return true;
}

bool cms_check_signed_attributes(const struct cms *cms, struct error *error)
{
    if (!cms->decoded->signed_attributes.is_present)
        return FAIL(error, ERROR_PEER, "there are no signed attributes");
    if (!cms->decoded->attribute_fault.class)
        return true;
    *error = cms->decoded->attribute_fault;
    return false;
}

bool cms_check_content_type(const struct cms *cms, struct error *error)
{
    const ASN1_OBJECT *type = cms->decoded->data->encapsulated->type;
    const ASN1_TYPE *attribute = cms->decoded->values[ATTRIBUTE_CONTENT_TYPE];
    if (attribute && OBJ_cmp(type, attribute->value.object) != 0)
        return FAIL(error, ERROR_PEER,
                    "the eContentType is %s, but the content-type attribute is %s",
                    cms_oid_text(type).text, cms_oid_text(attribute->value.object).text);
    return true;
}

bool cms_check_unsigned_attributes(const struct cms *cms, struct error *error)
{
    return !cms->decoded->signer->unsigned_attributes ||
           FAIL(error, ERROR_PEER, "there are unsigned attributes");
}

/* RFC 5754 section 2 and RFC 4055 section 5 have parameters accepted both absent and NULL. */
static bool check_algorithm(const X509_ALGOR *algorithm, const char *what, int nid, int other_nid,
                            struct error *error)
{
    const ASN1_OBJECT *oid;
    int parameters;
    X509_ALGOR_get0(&oid, &parameters, NULL, algorithm);
    int stated = OBJ_obj2nid(oid);
    if (stated != nid && stated != other_nid)
        return FAIL(error, ERROR_PEER, "the %s algorithm is %s, not %s", what,
                    cms_oid_text(oid).text, OBJ_nid2ln(nid));
    if (parameters != V_ASN1_UNDEF && parameters != V_ASN1_NULL)
        return FAIL(error, ERROR_PEER, "the %s algorithm has parameters", what);
    return true;
}

bool cms_check_digest_algorithm(const struct cms *cms, struct error *error)
{
    const struct cms_decoded *decoded = cms->decoded;
    if (decoded->digest_algorithms.count != 1)
        return FAIL(error, ERROR_PEER, "there are %zu digest algorithms, not one",
                    decoded->digest_algorithms.count);
    if (!decoded->digest_algorithm)
        return FAIL(error, ERROR_PEER, "the SignedData digest algorithm is malformed");
    return check_algorithm(decoded->digest_algorithm, "SignedData digest", NID_sha256, NID_sha256,
                           error) &&
           check_algorithm(decoded->signer->digest_algorithm, "SignerInfo digest", NID_sha256,
                           NID_sha256, error);
}

/* RFC 7935 section 2. */
bool cms_check_signature_algorithm(const struct cms *cms, struct error *error)
{
    return check_algorithm(cms->decoded->signer->signature_algorithm, "signature",
                           NID_rsaEncryption, NID_sha256WithRSAEncryption, error);
}

bool cms_check_time_type(const struct cms *cms, struct error *error)
{
    const ASN1_TYPE *value = cms->decoded->values[ATTRIBUTE_SIGNING_TIME];
    return !value || value->type == der_time_tag(cms->signing_time) ||
           FAIL(error, ERROR_PEER, "the signing time %s is not a UTCTime",
                time_text(cms->signing_time).text);
}

bool cms_check_end(const struct cms *cms, struct error *error)
{
    return cms->decoded->size == cms->der.size ||
           FAIL(error, ERROR_PEER, "there are %zu trailing bytes",
                cms->der.size - cms->decoded->size);
}

static bool check_sorted(const struct cms_set *set, const char *name, struct error *error)
{
    for (size_t i = 1; i < set->count; i++) {
        struct bytes earlier = set->members[i - 1];
        struct bytes later = set->members[i];
        if (memcmp(earlier.data, later.data, MIN(earlier.size, later.size)) > 0)
            return FAIL(error, ERROR_PEER, "not DER: the %s are not sorted", name);
    }
    return true;
}

static bool has_constructed_signer_id(struct bytes signer_info)
{
    struct der_item info;
    struct der_item field;
    return der_next(&signer_info, &info) && der_take(&info.content, DER_INTEGER, &field) &&
           der_take(&info.content, DER_CONTEXT_CONSTRUCTED(0), &field);
}

bool cms_check_der(const struct cms *cms, struct error *error)
{
    TRY(cms_check_end(cms, error) && der_check(cms->der, error));

    /* Implicit tags hide these from der_check(). */
    TRY(check_sorted(&cms->certificates, "certificates", error));
    TRY(check_sorted(&cms->crls, "CRLs", error));
    TRY(check_sorted(&cms->decoded->signed_attributes, "signed attributes", error));
    return !has_constructed_signer_id(cms->decoded->signer_infos.members[0]) ||
           FAIL(error, ERROR_PEER, "not DER: the sid is a constructed string");
}

bool cms_verify(const struct cms *cms, struct bytes public_key, struct error *error)
{
    const SignerInfo *signer = cms->decoded->signer;
    const ASN1_TYPE *stated = cms->decoded->values[ATTRIBUTE_MESSAGE_DIGEST];
    struct sha256 digest = sha256_of(cms->content);
    if (!stated)
        return FAIL(error, ERROR_PEER, "there is no valid message-digest attribute");
    if (!bytes_equal(cms_string_bytes(stated->value.octet_string), BYTES_OF(digest.bytes)))
        return FAIL(error, ERROR_PEER, "the message-digest attribute is not the content's SHA-256");

    /* RFC 5652 5.4: the attributes are signed with the tag of a SET. */
    SCOPED(buffer) attributes = {0};
    buffer_add(&attributes, cms_string_bytes(signer->signed_attributes));
    attributes.data[0] = DER_SET;
    return key_verify(public_key, buffer_bytes(&attributes), cms_string_bytes(signer->signature),
                      error);
}
