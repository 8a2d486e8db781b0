#include "object/router.h"

#include <openssl/err.h>
#include <openssl/x509v3.h>

#include "base/digest.h"

#define POINT_SIZE 65
#define UNCOMPRESSED 4

DEFINE_OWNED(EXTENDED_KEY_USAGE, EXTENDED_KEY_USAGE_free)
DEFINE_OWNED(EVP_MD_CTX, EVP_MD_CTX_free)

static void add_attribute(int nid, const char *text, struct buffer *out)
{
    size_t set = der_begin(out, DER_SET);
    size_t attribute = der_begin(out, DER_SEQUENCE);
    der_add_oid(out, nid);
    der_add(out, DER_PRINTABLE_STRING, bytes_of_text(text));
    der_end(out, attribute);
    der_end(out, set);
}

/* RFC 8209 3.1.1 would have the router's ID as the serialNumber, but only the key is known. */
void router_add_name(const struct resource_set *resources, const struct key_id *key,
                     struct buffer *out)
{
    const struct range_list *numbers = resources ? &resources->family[FAMILY_AS] : NULL;
    unsigned asn = numbers && numbers->count ? (unsigned)numbers->items[0].first : 0;
    OWNED(char) common_name = string_format("ROUTER-%08X", asn);
    size_t name = der_begin(out, DER_SEQUENCE);
    add_attribute(NID_commonName, common_name, out);
    add_attribute(NID_serialNumber, key_id_text(key).text, out);
    der_end(out, name);
}

void router_add_key_purpose(struct buffer *out)
{
    struct extension_mark mark = extension_begin(out, NID_ext_key_usage, false);
    size_t purposes = der_begin(out, DER_SEQUENCE);
    der_add_oid(out, NID_id_kp_bgpsec_router);
    der_end(out, purposes);
    extension_end(out, mark);
}

bool router_has_key_purpose(struct bytes value)
{
    struct der_item list;
    struct der_item purpose;
    TRY(der_take(&value, DER_SEQUENCE, &list));
    while (der_next(&list.content, &purpose)) {
        if (der_is_oid(&purpose, NID_id_kp_bgpsec_router))
            return true;
    }
    return false;
}

void router_lint_key_purpose(const struct extension_check *check)
{
    OWNED(EXTENDED_KEY_USAGE) shape = extension_open(check, ASN1_ITEM_rptr(EXTENDED_KEY_USAGE));
    if (shape && !router_has_key_purpose(check->value))
        findings_add(check->findings, "RFC 8209 3.1.3.2",
                     "Extended Key Usage lacks id-kp-bgpsec-router");
}

void router_lint_key(struct bytes public_key, struct findings *findings)
{
    struct bytes rest = public_key;
    struct der_item info;
    struct der_item identifier;
    struct der_item oid;
    struct der_item bits;
    struct error error;
    OWNED(EVP_PKEY) key = NULL;
    if (!der_take(&rest, DER_SEQUENCE, &info) ||
        !der_take(&info.content, DER_SEQUENCE, &identifier) ||
        !der_next(&identifier.content, &oid) || !der_is_oid(&oid, NID_X9_62_id_ecPublicKey) ||
        !der_next(&identifier.content, &oid) || !der_is_oid(&oid, NID_X9_62_prime256v1))
        findings_add(findings, "RFC 8608 3.1.1", "the key is not an ECDSA key on the curve P-256");
    else if (!der_take(&info.content, DER_BIT_STRING, &bits) ||
             bits.content.size != 1 + POINT_SIZE || bits.content.data[1] != UNCOMPRESSED)
        findings_add(findings, "RFC 8608 3.1", "the key is not in the uncompressed form");
    else if (!key_load(public_key, &key, &error))
        findings_add(findings, "RFC 8608 3.1", "the key is not a point on the curve");
}

void router_lint_algorithm(struct bytes algorithm, struct findings *findings)
{
    struct der_item oid = {0};
    if (!der_next(&algorithm, &oid) || !der_is_oid(&oid, NID_ecdsa_with_SHA256))
        findings_add(findings, "RFC 8608 2.2.1",
                     "the signature algorithm is %s, not ecdsa-with-SHA256",
                     der_oid_text(&oid).text);
    else if (algorithm.size > 0)
        findings_add(findings, "RFC 5758 3.2", "the signature algorithm has parameters");
}

bool router_verify(struct bytes public_key, struct bytes data, struct bytes signature,
                   struct error *error)
{
    OWNED(EVP_PKEY) key = NULL;
    OWNED(EVP_MD_CTX) context = NEED(EVP_MD_CTX_new());
    TRY(key_load(public_key, &key, error));
    bool verified =
        EVP_PKEY_is_a(key, "EC") &&
        EVP_DigestVerifyInit(context, NULL, sha256_algorithm(), NULL, key) == 1 &&
        EVP_DigestVerify(context, signature.data, signature.size, data.data, data.size) == 1;
    ERR_clear_error();
    return verified || FAIL(error, ERROR_PEER, "the signature does not verify");
}
