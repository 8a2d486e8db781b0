/* Writing SignedData. */
#include "object/cms.h"

#include <openssl/objects.h>

#include "base/digest.h"
#include "object/der.h"

#define VERSION_3 3

static void add_dotted_oid(struct buffer *out, const char *dotted)
{
    ASN1_OBJECT *oid = NEED(OBJ_txt2obj(dotted, 1));
    der_add(out, DER_OID, (struct bytes){OBJ_get0_data(oid), OBJ_length(oid)});
    ASN1_OBJECT_free(oid);
}

/* Makes an Attribute of `value`. */
static void wrap_attribute(struct buffer *value, int nid)
{
    SCOPED(buffer) inner = TAKE(*value);
    size_t attribute = der_begin(value, DER_SEQUENCE);
    der_add_oid(value, nid);
    der_add(value, DER_SET, buffer_bytes(&inner));
    der_end(value, attribute);
}

static int compare_encodings(const void *left, const void *right)
{
    const struct buffer *a = left;
    const struct buffer *b = right;
    return memcmp(a->data, b->data, a->size < b->size ? a->size : b->size);
}

static void add_attributes(struct buffer *out, uint8_t tag, const struct cms_spec *spec)
{
    struct buffer attributes[3] = {0};
    add_dotted_oid(&attributes[0], spec->content_type);
    wrap_attribute(&attributes[0], NID_pkcs9_contentType);
    der_add_time(&attributes[1], der_time_tag(spec->signing_time), spec->signing_time);
    wrap_attribute(&attributes[1], NID_pkcs9_signingTime);
    struct sha256 digest = sha256_of(spec->content);
    der_add(&attributes[2], DER_OCTET_STRING, BYTES_OF(digest.bytes));
    wrap_attribute(&attributes[2], NID_pkcs9_messageDigest);

    qsort(attributes, COUNT(attributes), sizeof attributes[0], compare_encodings);
    size_t set = der_begin(out, tag);
    for (size_t i = 0; i < COUNT(attributes); i++) {
        buffer_add(out, buffer_bytes(&attributes[i]));
        buffer_free(&attributes[i]);
    }
    der_end(out, set);
}

void cms_attributes(const struct cms_spec *spec, struct buffer *out)
{
    add_attributes(out, DER_SET, spec);
}

/* RFC 5754 section 2: the parameters are absent. */
static void add_sha256(struct buffer *out)
{
    size_t algorithm = der_begin(out, DER_SEQUENCE);
    der_add_oid(out, NID_sha256);
    der_end(out, algorithm);
}

static void add_content(struct buffer *out, const struct cms_spec *spec)
{
    size_t info = der_begin(out, DER_SEQUENCE);
    add_dotted_oid(out, spec->content_type);
    size_t content = der_begin(out, DER_CONTEXT_CONSTRUCTED(0));
    der_add(out, DER_OCTET_STRING, spec->content);
    der_end(out, content);
    der_end(out, info);
}

static void add_signer_infos(struct buffer *out, const struct cms_spec *spec,
                             const struct cms_signer *signer)
{
    size_t set = der_begin(out, DER_SET);
    size_t info = der_begin(out, DER_SEQUENCE);
    der_add_number(out, VERSION_3);
    der_add(out, DER_CONTEXT(0), BYTES_OF(signer->key_id->bytes));
    add_sha256(out);
    add_attributes(out, DER_CONTEXT_CONSTRUCTED(0), spec);
    der_add_algorithm(out, NID_rsaEncryption);
    der_add(out, DER_OCTET_STRING, signer->signature);
    der_end(out, info);
    der_end(out, set);
}

void cms_assemble(const struct cms_spec *spec, const struct cms_signer *signer, struct buffer *out)
{
    size_t info = der_begin(out, DER_SEQUENCE);
    der_add_oid(out, NID_pkcs7_signed);
    size_t content = der_begin(out, DER_CONTEXT_CONSTRUCTED(0));
    size_t data = der_begin(out, DER_SEQUENCE);
    der_add_number(out, VERSION_3);
    size_t algorithms = der_begin(out, DER_SET);
    add_sha256(out);
    der_end(out, algorithms);
    add_content(out, spec);
    der_add(out, DER_CONTEXT_CONSTRUCTED(0), signer->certificate);
    if (signer->crl.data)
        der_add(out, DER_CONTEXT_CONSTRUCTED(1), signer->crl);
    add_signer_infos(out, spec, signer);
    der_end(out, data);
    der_end(out, content);
    der_end(out, info);
}
