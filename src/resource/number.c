#include "resource/number.h"

#include <arpa/inet.h>

#include "base/encoding.h"
#include "resource/range.h"

#define GROUPS 8

/* Text that is too long to be a number becomes empty, which no parser accepts. */
struct number_text {
    char text[INET6_ADDRSTRLEN];
};

static struct number_text terminated(struct bytes text)
{
    struct number_text copy = {""};
    if (text.size > 0 && text.size < sizeof copy.text)
        memcpy(copy.text, text.data, text.size);
    return copy;
}

static bool made_of(const char *text, const char *characters)
{
    return *text && !text[strspn(text, characters)];
}

static bool parse_as(const char *text, resource_number *number, struct error *error)
{
    int64_t value;
    if (decimal_decode(text, UINT32_MAX, &value)) {
        *number = (resource_number)value;
        return true;
    }
    if (made_of(text, "0123456789"))
        return FAIL(error, ERROR_PEER, "the highest AS number is 4294967295");
    if (made_of(text, "0123456789."))
        return FAIL(error, ERROR_PEER, "an AS number is one whole number, with no dot");
    return FAIL(error, ERROR_PEER, "not an AS number");
}

static const char *ipv4_fault(const char *text)
{
    if (!made_of(text, "0123456789."))
        return "not an IPv4 address";
    for (const char *c = text; *c; c++) {
        if ((c == text || c[-1] == '.') && c[0] == '0' && c[1] && c[1] != '.')
            return "an IPv4 address has no leading zeros, which some programs read as octal";
    }
    return "an IPv4 address is four numbers from 0 to 255";
}

bool resource_number_parse(enum family family, struct bytes text, resource_number *number,
                           struct error *error)
{
    struct number_text copy = terminated(text);
    if (family == FAMILY_AS)
        return parse_as(copy.text, number, error);

    uint8_t bytes[16];
    if (inet_pton(family == FAMILY_IPV4 ? AF_INET : AF_INET6, copy.text, bytes) != 1)
        return FAIL(error, ERROR_PEER, "%s",
                    family == FAMILY_IPV4 ? ipv4_fault(copy.text) : "not an IPv6 address");
    *number = resource_number_load(bytes, family_width(family) / 8);
    return true;
}

bool resource_prefix_parse(enum family family, resource_number address, struct bytes length,
                           struct range *range, struct error *error)
{
    int64_t bits;
    if (!decimal_decode(terminated(length).text, family_width(family), &bits))
        return FAIL(error, ERROR_PEER, "the prefix length must be a number from 0 to %u",
                    family_width(family));
    *range = range_of_prefix(family, address, (unsigned)bits);
    if (range->first == address)
        return true;
    SCOPED(buffer) prefix = {0};
    resource_addresses_format(family, *range, &prefix);
    return FAIL(error, ERROR_PEER, "host bits are set; the prefix would be %s",
                buffer_text(&prefix));
}

/* A list response can hold tens of thousands of these, and printf would be most of its cost. */
static void add_digits(uint32_t value, uint32_t base, struct buffer *out)
{
    uint8_t digits[10];
    size_t start = sizeof digits;
    do {
        digits[--start] = (uint8_t) "0123456789abcdef"[value % base];
        value /= base;
    } while (value);
    buffer_add(out, (struct bytes){digits + start, sizeof digits - start});
}

static uint16_t group(resource_number address, int index)
{
    return (uint16_t)(address >> 16 * (GROUPS - 1 - index));
}

static void add_groups(resource_number address, int from, int to, struct buffer *out)
{
    for (int i = from; i < to; i++) {
        if (i > from)
            buffer_add_byte(out, ':');
        add_digits(group(address, i), 16, out);
    }
}

static void format_ipv6(resource_number address, struct buffer *out)
{
    /* RFC 5952 4.2: "::" stands for the first of the longest runs of two or more zero groups. */
    int longest = 1;
    int end = 0;
    for (int i = 0, run = 0; i < GROUPS; i++) {
        run = group(address, i) ? 0 : run + 1;
        if (run > longest) {
            longest = run;
            end = i + 1;
        }
    }
    if (end) {
        add_groups(address, 0, end - longest, out);
        buffer_add_text(out, "::");
    }
    add_groups(address, end, GROUPS, out);
}

void resource_number_format(enum family family, resource_number number, struct buffer *out)
{
    if (family == FAMILY_AS) {
        add_digits((uint32_t)number, 10, out);
    } else if (family == FAMILY_IPV6) {
        format_ipv6(number, out);
    } else {
        for (int shift = 24; shift >= 0; shift -= 8) {
            add_digits((uint8_t)(number >> shift), 10, out);
            if (shift)
                buffer_add_byte(out, '.');
        }
    }
}

void resource_addresses_format(enum family family, struct range range, struct buffer *out)
{
    int length = range_prefix_length(family, range);
    resource_number_format(family, range.first, out);
    buffer_add_byte(out, length < 0 ? '-' : '/');
    if (length < 0)
        resource_number_format(family, range.last, out);
    else
        add_digits((uint32_t)length, 10, out);
}
