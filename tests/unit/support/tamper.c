#include "support/tamper.h"

#include <openssl/err.h>
#include <openssl/x509v3.h>

#include "base/encoding.h"
#include "object/extension.h"
#include "support/unit.h"

void tamper_hex(const char *digits, struct buffer *out)
{
    struct error error;
    SCOPED(buffer) packed = {0};
    for (; *digits; digits++)
        if (*digits != ' ')
            buffer_add_byte(&packed, (uint8_t)*digits);
    assert_ok(hex_decode(buffer_text(&packed), out, &error));
}

static struct bytes between(const uint8_t *start, const uint8_t *end)
{
    return (struct bytes){start, (size_t)(end - start)};
}

void tamper_splice(struct bytes der, struct bytes part, struct bytes replacement,
                   struct buffer *out)
{
    struct bytes rest = der;
    struct der_item item;
    while (der_next(&rest, &item)) {
        if (part.data < item.content.data || part.data + part.size > rest.data)
            continue;
        buffer_add(out, between(der.data, item.whole.data));
        size_t value = der_begin(out, item.tag);
        if (item.tag == DER_BIT_STRING) {
            buffer_add(out, (struct bytes){item.content.data, 1});
            item.content = between(item.content.data + 1, rest.data);
        }
        tamper_splice(item.content, part, replacement, out);
        der_end(out, value);
        buffer_add(out, rest);
        return;
    }
    buffer_add(out, between(der.data, part.data));
    buffer_add(out, replacement);
    buffer_add(out, between(part.data + part.size, der.data + der.size));
}

static void change_extension(struct bytes rest, const struct tampering *tampering,
                             struct buffer *out)
{
    struct extension extension;
    for (const uint8_t *start = rest.data; extension_next(&rest, &extension); start = rest.data)
        if (!der_is_oid(&extension.oid, tampering->nid))
            buffer_add(out, between(start, rest.data));
    if (!tampering->value)
        return;
    X509_EXTENSION *made =
        X509V3_EXT_nconf(NULL, NULL, OBJ_nid2sn(tampering->nid), tampering->value);
    if (!made)
        fail_msg("OpenSSL cannot make \"%s\"", tampering->value);
    uint8_t *cursor = buffer_extend(out, (size_t)i2d_X509_EXTENSION(made, NULL));
    assert_true(i2d_X509_EXTENSION(made, &cursor) > 0);
    X509_EXTENSION_free(made);
    ERR_clear_error();
}

void tamper_apply(struct bytes der, struct bytes extensions, const struct tampering *tampering,
                  struct buffer *out)
{
    SCOPED(buffer) replacement = {0};
    if (tampering->nid) {
        change_extension(extensions, tampering, &replacement);
        tamper_splice(der, extensions, buffer_bytes(&replacement), out);
        return;
    }
    SCOPED(buffer) wanted = {0};
    tamper_hex(tampering->find, &wanted);
    tamper_hex(tampering->value, &replacement);
    struct bytes part = {memmem(der.data, der.size, buffer_text(&wanted), wanted.size),
                         wanted.size};
    if (!part.data)
        fail_msg("the object has no %s", tampering->find);
    tamper_splice(der, part, buffer_bytes(&replacement), out);
}

void tamper_at_random(struct bytes der, uint64_t *seed, struct buffer *out)
{
    uint8_t *copy = memcpy(buffer_extend(out, der.size), der.data, der.size);
    for (uint64_t count = 1 + seeded_next(seed) % 2; count > 0; count--) {
        uint64_t choice = seeded_next(seed);
        copy[seeded_next(seed) % der.size] ^=
            (uint8_t)(choice & 1 ? 1U << choice % 16 / 2 : choice);
    }
}

void assert_verdict(const char *subject, const struct findings *findings, const char *words)
{
    assert_int_equal(ERR_peek_error(), 0);
    SCOPED(buffer) all = {0};
    for (size_t i = 0; i < findings->count; i++)
        buffer_format(&all, "\n%s: %s", findings->items[i].rule, findings->items[i].text);
    if (words ? !strstr(buffer_text(&all), words) : findings->count > 0)
        fail_msg("%s: expected \"%s\", found:%s", subject ? subject : "", words ? words : "nothing",
                 buffer_text(&all));
}
