#include "base/encoding.h"

#include <ctype.h>
#include <limits.h>
#include <openssl/crypto.h>
#include <openssl/evp.h>

void hex_encode(struct bytes bytes, struct buffer *out)
{
    static const uint8_t digits[] = "0123456789ABCDEF";
    uint8_t *text = buffer_extend(out, bytes.size * 2);
    for (size_t i = 0; i < bytes.size; i++) {
        text[2 * i] = digits[bytes.data[i] >> 4];
        text[2 * i + 1] = digits[bytes.data[i] & 15];
    }
}

static int hex_pair(const uint8_t *text)
{
    int high = OPENSSL_hexchar2int(text[0]);
    int low = high < 0 ? -1 : OPENSSL_hexchar2int(text[1]);
    return low < 0 ? -1 : high << 4 | low;
}

bool hex_decode(const char *text, struct buffer *out, struct error *error)
{
    for (const char *at = text; *at; at += 2) {
        int byte = hex_pair((const uint8_t *)at);
        if (byte < 0)
            return FAIL(error, ERROR_PEER, "\"%.80s\" is not pairs of hexadecimal digits", text);
        buffer_add_byte(out, (uint8_t)byte);
    }
    return true;
}

void base64_encode(struct bytes bytes, struct buffer *out)
{
    if (bytes.size > INT_MAX / 2)
        out_of_memory();
    EVP_EncodeBlock(buffer_extend(out, (bytes.size + 2) / 3 * 4), bytes.data, (int)bytes.size);
}

void pem_encode(const char *label, struct bytes der, struct buffer *out)
{
    const size_t line = 48;
    buffer_format(out, "-----BEGIN %s-----\n", label);
    for (size_t at = 0; at < der.size; at += line) {
        base64_encode((struct bytes){der.data + at, der.size - at < line ? der.size - at : line},
                      out);
        buffer_add_byte(out, '\n');
    }
    buffer_format(out, "-----END %s-----\n", label);
}

static const uint8_t *find(struct bytes text, const char *wanted)
{
    return text.size ? memmem(text.data, text.size, wanted, strlen(wanted)) : NULL;
}

/* Half of either boundary counts, so that a block that has lost its first line is noticed. */
bool pem_remains(struct bytes text)
{
    return find(text, "--BEGIN ") || find(text, "--END ");
}

bool pem_decode(const char *label, struct bytes *text, struct buffer *der, struct error *error)
{
    OWNED(char) begin = string_format("-----BEGIN %s-----", label);
    OWNED(char) end = string_format("-----END %s-----", label);
    const uint8_t *start = find(*text, begin);
    if (!start || pem_remains((struct bytes){text->data, (size_t)(start - text->data)}))
        return FAIL(error, ERROR_OPERATOR, "it does not start with %s", begin);
    start += strlen(begin);
    struct bytes rest = {start, text->size - (size_t)(start - text->data)};
    const uint8_t *stop = find(rest, end);
    struct bytes body = {start, stop ? (size_t)(stop - start) : 0};
    if (!stop || pem_remains(body))
        return FAIL(error, ERROR_OPERATOR, "it is cut short: %s is missing", end);
    if (!base64_decode(body, der, error))
        return FAIL(error, ERROR_OPERATOR, "it is damaged: %s", error->text);
    *text = (struct bytes){stop + strlen(end), rest.size - body.size - strlen(end)};
    return true;
}

bool base64_decode(struct bytes text, struct buffer *out, struct error *error)
{
    /* OpenSSL's decoder passes over some foreign characters, so the alphabet is checked here. */
    OWNED(char) packed = allocate(text.size + 1, 1);
    size_t size = 0;
    size_t padding = 0;
    for (size_t i = 0; i < text.size; i++) {
        uint8_t c = text.data[i];
        if (c == ' ' || c == '\t' || c == '\r' || c == '\n')
            continue;
        if (c == '=')
            padding++;
        else if (c > 127 || !(isalnum(c) || c == '+' || c == '/'))
            return FAIL(error, ERROR_PEER, "byte 0x%02X at offset %zu is not base64", c, i);
        else if (padding)
            return FAIL(error, ERROR_PEER, "base64 goes on after its padding");
        packed[size++] = (char)c;
    }
    if (size % 4 != 0 || padding > 2 || size > INT_MAX)
        return FAIL(error, ERROR_PEER, "base64 is cut short or wrongly padded");

    size_t start = out->size;
    if (EVP_DecodeBlock(buffer_extend(out, size / 4 * 3), (uint8_t *)packed, (int)size) < 0) {
        buffer_truncate(out, start);
        return FAIL(error, ERROR_PEER, "base64 cannot be decoded");
    }
    buffer_truncate(out, out->size - padding);
    return true;
}

void base64url_encode(struct bytes bytes, struct buffer *out)
{
    size_t start = out->size;
    base64_encode(bytes, out);
    buffer_truncate(out, start + (bytes.size * 4 + 2) / 3);
    for (uint8_t *c = out->data + start; *c; c++)
        *c = *c == '+' ? '-' : *c == '/' ? '_' : *c;
}

bool base64url_decode(struct bytes text, struct buffer *out, struct error *error)
{
    SCOPED(buffer) plain = {0};
    for (size_t i = 0; i < text.size; i++) {
        uint8_t c = text.data[i];
        if (c == '+' || c == '/' || c <= ' ')
            return FAIL(error, ERROR_PEER, "byte 0x%02X is not in the URL-safe alphabet", c);
        buffer_add_byte(&plain, c == '-' ? '+' : c == '_' ? '/' : c);
    }
    if (plain.size % 4 && !strchr(buffer_text(&plain), '='))
        buffer_add_text(&plain, plain.size % 4 == 2 ? "==" : "=");
    return base64_decode(buffer_bytes(&plain), out, error);
}

void percent_encode(const char *text, struct buffer *out)
{
    for (const uint8_t *c = (const uint8_t *)text; *c; c++) {
        if (*c < 128 && (isalnum(*c) || strchr("-._~", *c)))
            buffer_add_byte(out, *c);
        else
            buffer_format(out, "%%%02X", *c);
    }
}

bool percent_decode(struct bytes text, struct buffer *out, struct error *error)
{
    for (size_t i = 0; i < text.size; i++) {
        int byte = text.data[i];
        if (byte == '%') {
            byte = i + 2 < text.size ? hex_pair(text.data + i + 1) : -1;
            i += 2;
        }
        if (byte <= 0)
            return FAIL(error, ERROR_PEER, "the URL has a bad percent-encoding");
        buffer_add_byte(out, (uint8_t)byte);
    }
    return true;
}

void printable_encode(const char *text, const char *also, struct buffer *out)
{
    for (const uint8_t *c = (const uint8_t *)text; *c; c++) {
        if (*c < ' ' || *c > '~' || strchr(also, *c))
            buffer_format(out, "\\x%02X", *c);
        else
            buffer_add_byte(out, *c);
    }
}

bool decimal_decode(const char *text, int64_t maximum, int64_t *value)
{
    int64_t total = 0;
    for (const char *c = text; *c; c++) {
        if (*c < '0' || *c > '9' || __builtin_mul_overflow(total, 10, &total) ||
            __builtin_add_overflow(total, *c - '0', &total) || total > maximum)
            return false;
    }
    *value = total;
    return *text != '\0';
}
