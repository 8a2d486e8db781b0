#include "support/ranges.h"

#include "resource/range.h"
#include "resource/text.h"

struct resource_set ranges_parse(const char *text)
{
    struct error error;
    struct resource_set set = {0};
    assert_ok(resource_set_parse(text, &set, &error));
    return set;
}

struct range ranges_random_one(uint64_t *seed, enum family family)
{
    resource_number number = 0;
    for (int group = 0; group < 8; group++) {
        uint64_t dice = seeded_next(seed);
        number = number << 16 | (dice % 3 == 0 ? 0 : dice % 3 == 1 ? 0xFFFF : dice >> 48);
    }
    number &= family_maximum(family);
    unsigned lengths = family_width(family) + 1;
    struct range a = range_of_prefix(family, number, (unsigned)(seeded_next(seed) % lengths));
    struct range b = range_of_prefix(family, number, (unsigned)(seeded_next(seed) % lengths));
    return (struct range){a.first, b.last};
}

struct resource_set ranges_random(uint64_t *seed)
{
    struct resource_set set = {0};
    for (enum family family = 0; family < FAMILY_COUNT; family++) {
        for (uint64_t count = seeded_next(seed) % 6; count > 0; count--)
            resource_set_append(&set, family, ranges_random_one(seed, family));
    }
    resource_set_normalise(&set);
    return set;
}

void assert_ranges(const struct resource_set *set, const char *canonical_text)
{
    SCOPED(buffer) text = {0};
    resource_set_format(set, &text);
    assert_string_equal(buffer_text(&text), canonical_text);
}

void assert_same_ranges(const struct resource_set *a, const struct resource_set *b)
{
    SCOPED(buffer) text = {0};
    resource_set_format(b, &text);
    assert_ranges(a, buffer_text(&text));
    assert_true(resource_set_equal(a, b));
}
