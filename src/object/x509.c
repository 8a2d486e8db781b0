#include "object/x509.h"

#include "base/digest.h"
#include "object/der.h"

struct serial serial_random(void)
{
    struct serial serial;
    random_fill(serial.bytes, sizeof serial.bytes);
    /* The second bit keeps it positive, and every serial the same length. */
    serial.bytes[0] = (serial.bytes[0] & 0x3F) | 0x40;
    return serial;
}

void x509_name_of_key(const struct key_id *id, struct buffer *out)
{
    size_t name = der_begin(out, DER_SEQUENCE);
    size_t relative_name = der_begin(out, DER_SET);
    size_t attribute = der_begin(out, DER_SEQUENCE);
    der_add_oid(out, NID_commonName);
    der_add(out, DER_PRINTABLE_STRING, bytes_of_text(key_id_text(id).text));
    der_end(out, attribute);
    der_end(out, relative_name);
    der_end(out, name);
}

void x509_assemble(struct bytes tbs, struct bytes signature, struct buffer *out)
{
    size_t whole = der_begin(out, DER_SEQUENCE);
    buffer_add(out, tbs);
    der_add_algorithm(out, NID_sha256WithRSAEncryption);
    der_add_bits(out, signature);
    der_end(out, whole);
}
