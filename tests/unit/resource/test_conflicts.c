#include "support/unit.h"

#include "resource/conflicts.h"

#define ROWS 8

static const char *const names[] = {"a", "b", "c", "untouched"};

static struct range random_range(uint64_t *seed)
{
    uint64_t first = seeded_next(seed) % 40;
    return (struct range){first, first + seeded_next(seed) % 12};
}

static uint64_t bits_of(struct range range)
{
    return (UINT64_C(2) << range.last) - (UINT64_C(1) << range.first);
}

static void check_against_bitmaps(uint64_t *seed)
{
    uint64_t has[COUNT(names)][FAMILY_COUNT] = {0};
    uint64_t reported[FAMILY_COUNT] = {0};
    size_t outside = 0;
    OWNED(holdings) all = holdings_new();
    SCOPED(resource_set) held = {0};
    SCOPED(resource_set) untouched = {0};
    for (enum family family = 0; family < FAMILY_COUNT; family++) {
        struct range range = random_range(seed);
        resource_set_append(&untouched, family, range);
        has[3][family] = bits_of(range);
        for (int i = 0; i < 4; i++)
            resource_set_append(&held, family, random_range(seed));
    }
    resource_set_normalise(&held);
    for (size_t line = 1; line <= ROWS; line++) {
        size_t holder = seeded_next(seed) % 3;
        enum family family = (enum family)(seeded_next(seed) % FAMILY_COUNT);
        struct range range = random_range(seed);
        holdings_add(all, names[holder], family, range, line);
        has[holder][family] |= bits_of(range);
        outside += !resource_set_contains_range(&held, family, range);
    }
    holdings_finish(all);

    SCOPED(conflicts) conflicts = {0};
    conflicts_find(&conflicts, all, &held);
    conflicts_add_other(&conflicts, names[3], &untouched);
    assert_int_equal(conflicts.outside_count, outside);
    for (size_t i = 0; i < conflicts.overlap_count; i++) {
        const struct overlap *overlap = &conflicts.overlaps[i];
        size_t other = overlap->other_line ? (size_t)(*overlap->other - 'a') : 3;
        enum family family = overlap->row.family;
        uint64_t shared = has[*overlap->row.holder - 'a'][family] & has[other][family];
        assert_string_not_equal(overlap->row.holder, overlap->other);
        assert_int_equal(bits_of(overlap->row.range) & ~shared, 0);
        reported[family] |= bits_of(overlap->row.range);
    }
    for (enum family family = 0; family < FAMILY_COUNT; family++) {
        uint64_t once = 0;
        uint64_t twice = 0;
        for (size_t holder = 0; holder < COUNT(names); holder++) {
            twice |= once & has[holder][family];
            once |= has[holder][family];
        }
        assert_int_equal(reported[family], twice);
    }
}

static void test_exactly_the_shared_and_the_unheld_are_reported(void **state)
{
    (void)state;
    uint64_t seed = 3;
    for (int round = 0; round < 5000; round++)
        check_against_bitmaps(&seed);
}

static void test_conflicts_past_those_kept_are_counted(void **state)
{
    (void)state;
    OWNED(holdings) all = holdings_new();
    SCOPED(resource_set) everything = {0};
    SCOPED(conflicts) conflicts = {0};
    resource_set_all(&everything);
    for (size_t line = 1; line <= 300; line++)
        holdings_add(all, "a", FAMILY_AS, (struct range){line, line}, line);
    holdings_finish(all);
    conflicts_find(&conflicts, all, &(struct resource_set){0});
    conflicts_add_other(&conflicts, "b", &everything);
    assert_int_equal(conflicts.overlap_count, 300);
    assert_int_equal(conflicts.outside_count, 300);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_exactly_the_shared_and_the_unheld_are_reported),
        cmocka_unit_test(test_conflicts_past_those_kept_are_counted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
