#include "resource/rfc3779.h"

#include "resource/range.h"
#include "resource/text.h"

#define IP_PROFILE "RFC 6487 4.8.10"
#define AS_PROFILE "RFC 6487 4.8.11"

/* One list of ranges as it is read. */
struct list_reading {
    enum family family;
    struct resource_set *set;
    struct findings *findings;
    bool started;
    struct range previous;
};

/* A set is canonical already, so the builders leave out OpenSSL's sorting and merging pass. */
IPAddrBlocks *rfc3779_ip_build(const struct resource_set *set, const bool inherit[FAMILY_COUNT])
{
    OWNED(IPAddrBlocks) blocks = NEED(sk_IPAddressFamily_new_null());
    for (enum family family = FAMILY_IPV4; family <= FAMILY_IPV6; family++) {
        unsigned afi = family == FAMILY_IPV4 ? IANA_AFI_IPV4 : IANA_AFI_IPV6;
        if (inherit && inherit[family]) {
            NEED(X509v3_addr_add_inherit(blocks, afi, NULL));
            continue;
        }
        for (size_t i = 0; i < set->family[family].count; i++) {
            uint8_t first[16];
            uint8_t last[16];
            struct range range = set->family[family].items[i];
            resource_number_store(range.first, first, family_width(family) / 8);
            resource_number_store(range.last, last, family_width(family) / 8);
            NEED(X509v3_addr_add_range(blocks, afi, NULL, first, last));
        }
    }
    return sk_IPAddressFamily_num(blocks) > 0 ? TAKE(blocks) : NULL;
}

static ASN1_INTEGER *as_integer(resource_number number)
{
    ASN1_INTEGER *integer = NEED(ASN1_INTEGER_new());
    NEED(ASN1_INTEGER_set_uint64(integer, (uint64_t)number));
    return integer;
}

ASIdentifiers *rfc3779_as_build(const struct resource_set *set, const bool inherit[FAMILY_COUNT])
{
    OWNED(ASIdentifiers) identifiers = NEED(ASIdentifiers_new());
    if (inherit && inherit[FAMILY_AS]) {
        NEED(X509v3_asid_add_inherit(identifiers, V3_ASID_ASNUM));
        return TAKE(identifiers);
    }
    for (size_t i = 0; i < set->family[FAMILY_AS].count; i++) {
        struct range range = set->family[FAMILY_AS].items[i];
        NEED(X509v3_asid_add_id_or_range(identifiers, V3_ASID_ASNUM, as_integer(range.first),
                                         range.last > range.first ? as_integer(range.last) : NULL));
    }
    return identifiers->asnum ? TAKE(identifiers) : NULL;
}

static void report(struct list_reading *reading, const char *rule, struct range range,
                   const char *fault)
{
    SCOPED(buffer) text = {0};
    resource_item_format(reading->family, range, &text);
    findings_add(reading->findings, rule, "%s %s", buffer_text(&text), fault);
}

static const char *order_fault(struct range previous, struct range range)
{
    if (range.first < previous.first)
        return "is out of order";
    if (range.first <= previous.last)
        return "overlaps the entry before it";
    if (range.first - previous.last == 1)
        return "adjoins the entry before it, and must be combined with it";
    return NULL;
}

static void take_range(struct list_reading *reading, struct range range)
{
    bool as = reading->family == FAMILY_AS;
    if (range.first > range.last) {
        report(reading, as ? "RFC 3779 3.2.3.9" : "RFC 3779 2.2.3.9", range,
               "ends before it starts");
        return;
    }
    const char *fault = reading->started ? order_fault(reading->previous, range) : NULL;
    if (fault)
        report(reading, as ? "RFC 3779 3.2.3.4" : "RFC 3779 2.2.3.6", range, fault);
    reading->started = true;
    reading->previous = range;
    resource_set_append(reading->set, reading->family, range);
}

/* An IPAddress is a prefix, even where it stands for one end of a range. */
static bool read_address(struct list_reading *reading, const ASN1_BIT_STRING *bits,
                         struct range *prefix)
{
    unsigned size = (unsigned)ASN1_STRING_length(bits);
    unsigned unused = (bits->flags & ASN1_STRING_FLAG_BITS_LEFT) ? (unsigned)(bits->flags & 7) : 0;
    unsigned width = family_width(reading->family);
    if (size > width / 8 || (size == 0 && unused > 0)) {
        findings_add(reading->findings, "RFC 3779 2.2.3.8", "an %s address has %lld bits",
                     family_name(reading->family), 8LL * size - unused);
        return false;
    }
    uint8_t bytes[16] = {0};
    if (size > 0)
        memcpy(bytes, ASN1_STRING_get0_data(bits), size);
    *prefix =
        range_of_prefix(reading->family, resource_number_load(bytes, width / 8), size * 8 - unused);
    return true;
}

/* The last bit that a prefix spells out, as a mask; zero if it has none. */
static resource_number last_bit(enum family family, struct range prefix)
{
    return (prefix.last - prefix.first + 1) & family_maximum(family);
}

static void read_address_range(struct list_reading *reading, const IPAddressRange *encoded)
{
    struct range min;
    struct range max;
    if (!read_address(reading, encoded->min, &min) || !read_address(reading, encoded->max, &max))
        return;
    struct range range = {min.first, max.last};
    take_range(reading, range);
    if (range_prefix_length(reading->family, range) >= 0)
        report(reading, "RFC 3779 2.2.3.7", range, "is encoded as a range, but is a prefix");
    if (~min.first & last_bit(reading->family, min))
        report(reading, "RFC 3779 2.2.3.9", range, "has trailing zero bits in its minimum");
    /* 2.2.3.9 also asks for a one bit in every maximum. OpenSSL writes none; both ways pass. */
    resource_number bit = last_bit(reading->family, max);
    if ((max.first & bit) && max.first != bit)
        report(reading, "RFC 3779 2.2.3.9", range, "has trailing one bits in its maximum");
}

static void read_addresses(struct list_reading *reading, const IPAddressOrRanges *entries)
{
    if (sk_IPAddressOrRange_num(entries) <= 0)
        findings_add(reading->findings, IP_PROFILE, "the list of %s addresses is empty",
                     family_name(reading->family));
    for (int i = 0; i < sk_IPAddressOrRange_num(entries); i++) {
        const IPAddressOrRange *entry = sk_IPAddressOrRange_value(entries, i);
        struct range prefix;
        if (entry->type == IPAddressOrRange_addressRange)
            read_address_range(reading, entry->u.addressRange);
        else if (read_address(reading, entry->u.addressPrefix, &prefix))
            take_range(reading, prefix);
    }
}

static bool read_afi(const IPAddressFamily *block, enum family *family, struct findings *findings)
{
    int size = ASN1_STRING_length(block->addressFamily);
    unsigned afi = X509v3_addr_get_afi(block);
    *family = afi == IANA_AFI_IPV4 ? FAMILY_IPV4 : FAMILY_IPV6;
    if (size < 2 || size > 3)
        findings_add(findings, "RFC 3779 2.2.3.3", "addressFamily has %d octets, not 2 or 3", size);
    else if (afi != IANA_AFI_IPV4 && afi != IANA_AFI_IPV6)
        findings_add(findings, IP_PROFILE, "AFI %u is neither IPv4 nor IPv6", afi);
    else if (size == 3)
        findings_add(findings, IP_PROFILE, "the %s family has a SAFI", family_name(*family));
    else
        return true;
    return false;
}

void rfc3779_ip_read(IPAddrBlocks *blocks, struct resource_set *set, bool inherit[FAMILY_COUNT],
                     struct findings *findings)
{
    if (sk_IPAddressFamily_num(blocks) <= 0)
        findings_add(findings, IP_PROFILE, "the IP resources extension has no address family");

    bool seen[FAMILY_COUNT] = {false};
    for (int i = 0; i < sk_IPAddressFamily_num(blocks); i++) {
        const IPAddressFamily *block = sk_IPAddressFamily_value(blocks, i);
        enum family family;
        if (!read_afi(block, &family, findings))
            continue;
        if (seen[family])
            findings_add(findings, "RFC 3779 2.2.3.3", "the %s family appears twice",
                         family_name(family));
        else if (seen[FAMILY_IPV6])
            findings_add(findings, "RFC 3779 2.2.3.3", "the ipv6 family comes before ipv4");
        seen[family] = true;

        struct list_reading reading = {.family = family, .set = set, .findings = findings};
        if (block->ipAddressChoice->type == IPAddressChoice_inherit)
            inherit[family] = true;
        else
            read_addresses(&reading, block->ipAddressChoice->u.addressesOrRanges);
    }
    resource_set_normalise(set);
}

static bool read_as_number(const ASN1_INTEGER *integer, resource_number *number,
                           struct findings *findings)
{
    /* OpenSSL holds the sign in the type, and the magnitude with no leading zeros. */
    int size = ASN1_STRING_length(integer);
    if (ASN1_STRING_type(integer) != V_ASN1_INTEGER || size > 4) {
        findings_add(findings, AS_PROFILE, "an AS number is not between 0 and 4294967295");
        return false;
    }
    *number = resource_number_load(ASN1_STRING_get0_data(integer), (size_t)size);
    return true;
}

static void read_as_numbers(struct list_reading *reading, const ASIdOrRanges *entries)
{
    if (sk_ASIdOrRange_num(entries) <= 0)
        findings_add(reading->findings, AS_PROFILE, "the list of AS numbers is empty");
    for (int i = 0; i < sk_ASIdOrRange_num(entries); i++) {
        const ASIdOrRange *entry = sk_ASIdOrRange_value(entries, i);
        bool single = entry->type == ASIdOrRange_id;
        struct range range;
        if (!read_as_number(single ? entry->u.id : entry->u.range->min, &range.first,
                            reading->findings) ||
            !read_as_number(single ? entry->u.id : entry->u.range->max, &range.last,
                            reading->findings))
            continue;
        take_range(reading, range);
        /* rpki-client refuses this, as RFC 3779 3.2.3.5 has another form for one number. */
        if (!single && range.first == range.last)
            report(reading, "RFC 3779 3.2.3.5", range, "is encoded as a range, but is one number");
    }
}

void rfc3779_as_read(ASIdentifiers *identifiers, struct resource_set *set,
                     bool inherit[FAMILY_COUNT], struct findings *findings)
{
    struct list_reading reading = {.family = FAMILY_AS, .set = set, .findings = findings};
    if (identifiers->rdi)
        findings_add(findings, AS_PROFILE, "routing domain identifiers (RDI) are present");
    if (!identifiers->asnum)
        findings_add(findings, AS_PROFILE, "the AS resources extension has no AS numbers");
    else if (identifiers->asnum->type == ASIdentifierChoice_inherit)
        inherit[FAMILY_AS] = true;
    else
        read_as_numbers(&reading, identifiers->asnum->u.asIdsOrRanges);
    resource_set_normalise(set);
}

void rfc3779_ip_free(IPAddrBlocks *blocks)
{
    sk_IPAddressFamily_pop_free(blocks, IPAddressFamily_free);
}
