#include "object/extension.h"

#include <openssl/err.h>
#include <openssl/x509v3.h>

static const uint8_t der_true[] = {DER_BOOLEAN, 1, 0xFF};

static bool is_true(const struct der_item *boolean)
{
    return boolean->content.size == 1 && boolean->content.data[0] != 0;
}

bool extension_next(struct bytes *rest, struct extension *extension)
{
    struct bytes after = *rest;
    struct der_item fields;
    struct der_item critical;
    struct der_item value;
    if (!der_take(&after, DER_SEQUENCE, &fields) ||
        !der_take(&fields.content, DER_OID, &extension->oid))
        return false;
    extension->states_critical = der_take(&fields.content, DER_BOOLEAN, &critical);
    extension->critical = extension->states_critical && is_true(&critical);
    if (!der_take(&fields.content, DER_OCTET_STRING, &value) || fields.content.size > 0)
        return false;
    extension->value = value.content;
    *rest = after;
    return true;
}

struct bytes extension_find(struct bytes extensions, int nid)
{
    struct extension extension;
    while (extension_next(&extensions, &extension))
        if (der_is_oid(&extension.oid, nid))
            return extension.value;
    return (struct bytes){0};
}

void *extension_decode(struct bytes value, const ASN1_ITEM *type)
{
    if (value.size == 0)
        return NULL;
    const uint8_t *cursor = value.data;
    ASN1_VALUE *decoded = ASN1_item_d2i(NULL, &cursor, (long)value.size, type);
    if (decoded && cursor == value.data + value.size)
        return decoded;
    ASN1_item_free(decoded, type);
    ERR_clear_error();
    return NULL;
}

/* The content of the first value in `der` if that has `tag`, or absent. */
static struct bytes inside(struct bytes der, uint8_t tag)
{
    struct der_item item;
    return der_take(&der, tag, &item) ? item.content : (struct bytes){0};
}

bool extension_find_ca(struct bytes extensions)
{
    struct bytes fields = inside(extension_find(extensions, NID_basic_constraints), DER_SEQUENCE);
    struct der_item ca;
    return der_take(&fields, DER_BOOLEAN, &ca) && is_true(&ca);
}

struct bytes extension_find_subject_key_id(struct bytes extensions)
{
    return inside(extension_find(extensions, NID_subject_key_identifier), DER_OCTET_STRING);
}

struct bytes extension_find_authority_key_id(struct bytes extensions)
{
    struct bytes value = extension_find(extensions, NID_authority_key_identifier);
    return inside(inside(value, DER_SEQUENCE), DER_CONTEXT(0));
}

struct bytes extension_take_all(struct bytes *rest, uint8_t tag)
{
    struct der_item wrapper;
    return der_take(rest, tag, &wrapper) ? inside(wrapper.content, DER_SEQUENCE)
                                         : (struct bytes){0};
}

struct extension_mark extension_begin(struct buffer *out, int nid, bool critical)
{
    struct extension_mark mark = {.extension = der_begin(out, DER_SEQUENCE)};
    der_add_oid(out, nid);
    if (critical)
        buffer_add(out, BYTES_OF(der_true));
    mark.value = der_begin(out, DER_OCTET_STRING);
    return mark;
}

void extension_end(struct buffer *out, struct extension_mark mark)
{
    der_end(out, mark.value);
    der_end(out, mark.extension);
}

void extension_add(struct buffer *out, int nid, bool critical, struct bytes value)
{
    struct extension_mark mark = extension_begin(out, nid, critical);
    buffer_add(out, value);
    extension_end(out, mark);
}

void extension_add_basic_constraints(struct buffer *out)
{
    struct extension_mark mark = extension_begin(out, NID_basic_constraints, true);
    der_add(out, DER_SEQUENCE, BYTES_OF(der_true));
    extension_end(out, mark);
}

void extension_add_subject_key_id(struct buffer *out, const struct key_id *id)
{
    struct extension_mark mark = extension_begin(out, NID_subject_key_identifier, false);
    der_add(out, DER_OCTET_STRING, BYTES_OF(id->bytes));
    extension_end(out, mark);
}

void extension_add_authority_key_id(struct buffer *out, const struct key_id *id)
{
    struct extension_mark mark = extension_begin(out, NID_authority_key_identifier, false);
    size_t fields = der_begin(out, DER_SEQUENCE);
    der_add(out, DER_CONTEXT(0), BYTES_OF(id->bytes));
    der_end(out, fields);
    extension_end(out, mark);
}

struct bytes extension_key_usage(bool is_ca)
{
    static const uint8_t ca[] = {DER_BIT_STRING, 2, 1, KU_KEY_CERT_SIGN | KU_CRL_SIGN};
    static const uint8_t ee[] = {DER_BIT_STRING, 2, 7, KU_DIGITAL_SIGNATURE};
    return is_ca ? BYTES_OF(ca) : BYTES_OF(ee);
}

void extension_add_key_usage(struct buffer *out, bool is_ca)
{
    extension_add(out, NID_key_usage, true, extension_key_usage(is_ca));
}

void extension_add_access(struct buffer *out, int method, const char *uri)
{
    size_t description = der_begin(out, DER_SEQUENCE);
    der_add_oid(out, method);
    der_add(out, DER_CONTEXT(GEN_URI), bytes_of_text(uri));
    der_end(out, description);
}

bool extension_next_access(struct bytes *rest, struct access *access)
{
    struct der_item description;
    if (!der_take(rest, DER_SEQUENCE, &description) ||
        !der_take(&description.content, DER_OID, &access->method))
        return false;
    access->uri = inside(description.content, DER_CONTEXT(GEN_URI));
    return true;
}

void extension_encode(int nid, const void *value, struct buffer *out)
{
    uint8_t *der = NULL;
    int size = ASN1_item_i2d(value, &der, ASN1_ITEM_ptr(X509V3_EXT_get_nid(nid)->it));
    buffer_add(out, (struct bytes){NEED(der), (size_t)size});
    OPENSSL_free(der);
}
