#include "support/ranges.h"

#include "resource/locator.h"

#define OWNERS 12

static bool search_all(const struct resource_set *sets, enum family family, struct range range,
                       size_t *owner)
{
    const struct range *best = NULL;
    for (size_t i = 0; i < OWNERS; i++) {
        for (size_t k = 0; k < sets[i].family[family].count; k++) {
            const struct range *own = &sets[i].family[family].items[k];
            if (own->first <= range.first && range.last <= own->last &&
                (!best || own->last - own->first < best->last - best->first)) {
                best = own;
                *owner = i;
            }
        }
    }
    return best != NULL;
}

static void test_the_narrowest_holder_is_found_among_overlapping_sets(void **state)
{
    (void)state;
    uint64_t seed = 9455;
    size_t outcomes[2] = {0};
    for (int round = 0; round < 200; round++) {
        SCOPED(locator) locator = {0};
        struct resource_set sets[OWNERS] = {0};
        for (size_t i = 0; i < (size_t)round % OWNERS; i++) {
            sets[i] = ranges_random(&seed);
            locator_add(&locator, &sets[i], i);
        }
        locator_finish(&locator);
        for (unsigned search = 0; search < 60; search++) {
            enum family family = search % FAMILY_COUNT;
            struct range range = ranges_random_one(&seed, family);
            size_t expected = OWNERS;
            size_t owner = OWNERS;
            bool found = search_all(sets, family, range, &expected);
            assert_int_equal(locator_find(&locator, family, range, &owner), found);
            assert_int_equal(owner, expected);
            outcomes[found]++;
        }
        for (size_t i = 0; i < OWNERS; i++)
            resource_set_free(&sets[i]);
    }
    assert_true(outcomes[0] > 100 && outcomes[1] > 100);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_the_narrowest_holder_is_found_among_overlapping_sets),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
