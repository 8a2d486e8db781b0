#include "object/extension.h"

#include <openssl/x509v3.h>

#include "object/der.h"

static const uint8_t der_true[] = {DER_BOOLEAN, 1, 0xFF};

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

void extension_add_key_usage(struct buffer *out, bool is_ca)
{
    static const uint8_t ca[] = {DER_BIT_STRING, 2, 1, KU_KEY_CERT_SIGN | KU_CRL_SIGN};
    static const uint8_t ee[] = {DER_BIT_STRING, 2, 7, KU_DIGITAL_SIGNATURE};
    extension_add(out, NID_key_usage, true, is_ca ? BYTES_OF(ca) : BYTES_OF(ee));
}

void extension_add_access(struct buffer *out, int method, const char *uri)
{
    size_t description = der_begin(out, DER_SEQUENCE);
    der_add_oid(out, method);
    der_add(out, DER_CONTEXT(GEN_URI), bytes_of_text(uri));
    der_end(out, description);
}
