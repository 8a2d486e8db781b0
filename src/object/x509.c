#include "object/x509.h"

#include <limits.h>
#include <openssl/err.h>
#include <openssl/provider.h>
#include <pthread.h>

#include "base/digest.h"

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

/*
 * OpenSSL decodes the key of every certificate that it reads, by a search through its providers
 * that takes global locks and costs several verifications. A context with none skips the search.
 */
static pthread_once_t bare_context_made = PTHREAD_ONCE_INIT;
static OSSL_LIB_CTX *bare_context;

static void make_bare_context(void)
{
    bare_context = NEED(OSSL_LIB_CTX_new());
    NEED(OSSL_PROVIDER_load(bare_context, "null"));
}

static bool split(struct bytes der, struct x509_parts *parts)
{
    struct der_item whole;
    struct der_item algorithm;
    struct der_item bits;
    if (!der_take(&der, DER_SEQUENCE, &whole) || der.size > 0 ||
        !der_take(&whole.content, DER_SEQUENCE, &parts->tbs) ||
        !der_take(&whole.content, DER_SEQUENCE, &algorithm) ||
        !der_take(&whole.content, DER_BIT_STRING, &bits) || bits.content.size == 0 ||
        bits.content.data[0] != 0)
        return false;
    parts->algorithm = algorithm.content;
    parts->signature = (struct bytes){bits.content.data + 1, bits.content.size - 1};
    return true;
}

void *x509_decode(struct bytes der, const ASN1_ITEM *type, struct x509_parts *parts)
{
    if (der.size > INT_MAX || !split(der, parts))
        return NULL;
    pthread_once(&bare_context_made, make_bare_context);
    const uint8_t *cursor = der.data;
    ASN1_VALUE *decoded = ASN1_item_d2i_ex(NULL, &cursor, (long)der.size, type, bare_context, NULL);
    ERR_clear_error();
    return decoded;
}

bool x509_take_time(struct bytes *rest, uint8_t *tag, time_t *time)
{
    struct bytes after = *rest;
    struct der_item item;
    if (!der_next(&after, &item) || !der_read_time(&item, time))
        return false;
    *tag = item.tag;
    *rest = after;
    return true;
}

bool x509_add_time(struct buffer *out, time_t time, struct error *error)
{
    if (!der_time_fits(time))
        return FAIL(error, ERROR_BUG, "time %lld is outside the years 0 to 9999", (long long)time);
    der_add_time(out, der_time_tag(time), time);
    return true;
}

bool x509_refuse(struct bytes der, const char *what, struct error *error)
{
    if (der_check(der, error))
        return FAIL(error, ERROR_PEER, "not %s", what);
    return FAIL_IN(error, "not %s", what);
}
