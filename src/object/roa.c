#include "object/roa.h"

#include "object/econtent.h"
#include "object/extension.h"
#include "resource/range.h"
#include "resource/text.h"

#define VALIDATION "RFC 9582 5"
#define AFI_IPV4 1
#define AFI_IPV6 2

void roa_build(uint32_t asn, const struct roa_prefix *prefix, struct buffer *out)
{
    const uint8_t afi[] = {0, prefix->family == FAMILY_IPV4 ? AFI_IPV4 : AFI_IPV6};
    uint32_t length = (uint32_t)range_prefix_length(prefix->family, prefix->range);
    uint8_t bits[1 + sizeof(resource_number)] = {(uint8_t)((8 - length % 8) % 8)};
    resource_number_store(prefix->range.first, bits + 1, family_width(prefix->family) / 8);

    size_t fields = der_begin(out, DER_SEQUENCE);
    der_add_number(out, asn);
    size_t blocks = der_begin(out, DER_SEQUENCE);
    size_t block = der_begin(out, DER_SEQUENCE);
    der_add(out, DER_OCTET_STRING, BYTES_OF(afi));
    size_t addresses = der_begin(out, DER_SEQUENCE);
    size_t address = der_begin(out, DER_SEQUENCE);
    der_add(out, DER_BIT_STRING, (struct bytes){bits, 1 + (length + 7) / 8});
    if (prefix->max_length != length)
        der_add_number(out, prefix->max_length);
    der_end(out, address);
    der_end(out, addresses);
    der_end(out, block);
    der_end(out, blocks);
    der_end(out, fields);
}

bool roa_prefix_check(const struct roa_prefix *prefix, struct error *error)
{
    SCOPED(buffer) text = {0};
    uint32_t length = (uint32_t)range_prefix_length(prefix->family, prefix->range);
    unsigned width = family_width(prefix->family);
    bool mapped = prefix->range.first >> 32 == 0xFFFF && prefix->range.last >> 32 == 0xFFFF;
    if (!mapped && prefix->max_length >= length && prefix->max_length <= width)
        return true;
    resource_item_format(prefix->family, prefix->range, &text);
    if (mapped)
        return FAIL(error, ERROR_PEER, "%s is an IPv4-mapped prefix", buffer_text(&text));
    return FAIL(error, ERROR_PEER, "the maxLength of %s is %u, and not from %u to %u",
                buffer_text(&text), prefix->max_length, length, width);
}

static bool take_prefix(struct bytes *rest, enum family family, struct roa_prefix *prefix,
                        struct error *error)
{
    struct bytes fields;
    struct bytes bits;
    uint8_t address[sizeof(resource_number)] = {0};
    size_t size = family_width(family) / 8;
    TRY(econtent_take(rest, DER_SEQUENCE, "ROAIPAddress", &fields, error));
    TRY(econtent_take(&fields, DER_BIT_STRING, "address", &bits, error));
    /* The check for DER has seen to the count of unused bits. */
    if (bits.size - 1 > size)
        return FAIL(error, ERROR_PEER, "an %s prefix is longer than %zu bits", family_name(family),
                    8 * size);
    memcpy(address, bits.data + 1, bits.size - 1);
    unsigned length = (unsigned)(8 * (bits.size - 1) - bits.data[0]);
    *prefix = (struct roa_prefix){
        range_of_prefix(family, resource_number_load(address, size), length), family, length};
    TRY(fields.size == 0 || econtent_take_number(&fields, "maxLength", &prefix->max_length, error));
    return econtent_end(fields, "ROAIPAddress", error) && roa_prefix_check(prefix, error);
}

/* Sets `addresses[family]` to the content of that family's list. */
static bool take_family(struct bytes *rest, struct bytes addresses[FAMILY_COUNT],
                        struct error *error)
{
    struct bytes fields;
    struct bytes afi;
    TRY(econtent_take(rest, DER_SEQUENCE, "ROAIPAddressFamily", &fields, error));
    TRY(econtent_take(&fields, DER_OCTET_STRING, "addressFamily", &afi, error));
    if (afi.size != 2 || afi.data[0] != 0 || (afi.data[1] != AFI_IPV4 && afi.data[1] != AFI_IPV6))
        return FAIL(error, ERROR_PEER, "an addressFamily is neither 0001 nor 0002");
    enum family family = afi.data[1] == AFI_IPV4 ? FAMILY_IPV4 : FAMILY_IPV6;
    if (addresses[family].size)
        return FAIL(error, ERROR_PEER, "the %s family appears twice", family_name(family));
    TRY(econtent_take(&fields, DER_SEQUENCE, "list of addresses", &addresses[family], error));
    if (addresses[family].size == 0)
        return FAIL(error, ERROR_PEER, "the %s family has no address", family_name(family));
    return econtent_end(fields, "ROAIPAddressFamily", error);
}

bool roa_parse(struct bytes content, struct arena *arena, struct roa *roa, struct error *error)
{
    struct bytes fields;
    struct bytes blocks;
    struct bytes addresses[FAMILY_COUNT] = {0};
    *roa = (struct roa){0};
    TRY(econtent_open(content, &fields, error));
    TRY(econtent_check_version_0(fields, DER_CONTEXT_CONSTRUCTED(0), error));
    TRY(econtent_take_number(&fields, "asID", &roa->asn, error));
    TRY(econtent_take(&fields, DER_SEQUENCE, "ipAddrBlocks", &blocks, error));
    TRY(econtent_end(fields, "eContent", error));
    do
        TRY(take_family(&blocks, addresses, error));
    while (blocks.size);

    size_t count = econtent_count(addresses[FAMILY_IPV4]) + econtent_count(addresses[FAMILY_IPV6]);
    roa->prefixes = arena_allocate(arena, count, sizeof *roa->prefixes);
    for (enum family family = FAMILY_IPV4; family <= FAMILY_IPV6; family++) {
        for (; addresses[family].size; roa->prefix_count++)
            TRY(take_prefix(&addresses[family], family, &roa->prefixes[roa->prefix_count], error));
    }
    return true;
}

static void lint_containment(const struct roa *roa, const struct certificate *ee,
                             struct findings *findings)
{
    for (size_t i = 0; i < roa->prefix_count; i++) {
        const struct roa_prefix *prefix = &roa->prefixes[i];
        SCOPED(buffer) text = {0};
        if (ee->inherits[prefix->family] ||
            resource_set_contains_range(&ee->resources, prefix->family, prefix->range))
            continue;
        resource_item_format(prefix->family, prefix->range, &text);
        findings_add(findings, VALIDATION, "the EE does not hold %s", buffer_text(&text));
    }
}

/* The canonical form of 4.3.3 is only a SHOULD, so another order or a repeated prefix passes. */
static void lint(const struct signed_object *object, struct findings *findings)
{
    const struct certificate *ee = &object->ee;
    SCOPED(arena) arena = {0};
    struct error error;
    struct roa roa;
    if (roa_parse(object->content, &arena, &roa, &error))
        lint_containment(&roa, ee, findings);
    else
        findings_add(findings, "RFC 9582 4", "%s", error.text);
    if (ee->inherits[FAMILY_IPV4] || ee->inherits[FAMILY_IPV6])
        findings_add(findings, VALIDATION, "the EE inherits IP resources");
    if (extension_find(ee->extensions, NID_sbgp_autonomousSysNum).data)
        findings_add(findings, VALIDATION, "the EE has AS resources");
}

const struct object_type roa_type = {
    .name = "roa",
    .oid = "1.2.840.113549.1.9.16.1.24",
    .extension = "roa",
    .lint = lint,
};
