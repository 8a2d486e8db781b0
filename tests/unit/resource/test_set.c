#include "support/ranges.h"

#include "resource/range.h"

#define ROUNDS 3000

/*
 * The model is a word with a bit for each of 64 cells that tile a number space: 31 single numbers
 * at each end, and the two halves of what lies between.
 */
static resource_number cell_start(enum family family, unsigned cell)
{
    resource_number maximum = family_maximum(family);
    return cell < 32 ? cell : cell == 32 ? maximum / 2 + 1 : maximum - (63 - cell);
}

static struct range cells(enum family family, unsigned first, unsigned last)
{
    return (struct range){cell_start(family, first),
                          last == 63 ? family_maximum(family) : cell_start(family, last + 1) - 1};
}

static uint64_t cell_bits(unsigned first, unsigned last)
{
    return (UINT64_MAX << first) & (UINT64_MAX >> (63 - last));
}

static void assert_models(const struct resource_set *set, enum family family, uint64_t model)
{
    const struct range_list *list = &set->family[family];
    size_t runs = 0;
    for (unsigned first = 0; first < 64; first++) {
        if (!(model >> first & 1))
            continue;
        unsigned last = first;
        while (last < 63 && (model >> (last + 1) & 1))
            last++;
        struct range expected = cells(family, first, last);
        assert_true(runs < list->count);
        assert_memory_equal(&list->items[runs++], &expected, sizeof expected);
        first = last;
    }
    assert_int_equal(list->count, runs);
}

static uint64_t fill_at_random(uint64_t *seed, enum family family, struct resource_set *set)
{
    uint64_t model = 0;
    uint64_t longest = seeded_next(seed) % 2 ? 1 : 1 + seeded_next(seed) % 40;
    for (uint64_t count = seeded_next(seed) % (1 + 50 / longest); count > 0; count--) {
        unsigned first = (unsigned)(seeded_next(seed) % 64);
        unsigned last = first + (unsigned)(seeded_next(seed) % longest);
        last = last > 63 ? 63 : last;
        resource_set_append(set, family, cells(family, first, last));
        model |= cell_bits(first, last);
    }
    resource_set_normalise(set);
    return model;
}

static void test_algebra_agrees_with_a_bitmap(void **state)
{
    (void)state;
    uint64_t seed = 1;
    for (unsigned round = 0; round < ROUNDS * FAMILY_COUNT; round++) {
        enum family family = round % FAMILY_COUNT;
        SCOPED(resource_set) a = {0};
        SCOPED(resource_set) b = {0};
        SCOPED(resource_set) out = {0};
        uint64_t x = fill_at_random(&seed, family, &a);
        uint64_t y = fill_at_random(&seed, family, &b);
        assert_models(&a, family, x);
        assert_int_equal(resource_set_is_empty(&a), x == 0);
        assert_int_equal(resource_set_equal(&a, &b), x == y);
        assert_int_equal(resource_set_contains(&a, &b), (y & ~x) == 0);

        resource_set_union(&a, &b, &out);
        assert_models(&out, family, x | y);
        assert_true(resource_set_contains(&out, &b));
        resource_set_intersect(&a, &b, &out);
        assert_models(&out, family, x & y);
        resource_set_subtract(&a, &b, &out);
        assert_models(&out, family, x & ~y);
        resource_set_all(&out);
        resource_set_subtract(&out, &a, &out);
        assert_models(&out, family, ~x);

        for (unsigned first = 0; first < 64; first++) {
            unsigned last = first + (unsigned)(seeded_next(&seed) % 3) % (64 - first);
            assert_int_equal(resource_set_contains_range(&a, family, cells(family, first, last)),
                             (cell_bits(first, last) & ~x) == 0);
        }
    }
}

static void test_result_may_be_either_operand(void **state)
{
    (void)state;
    SCOPED(resource_set) a = ranges_parse("AS1-AS9, 10.0.0.0/8");
    SCOPED(resource_set) b = ranges_parse("AS5, ::/0");
    resource_set_subtract(&a, &b, &a);
    assert_ranges(&a, "AS1-AS4, AS6-AS9, 10.0.0.0/8");
    resource_set_union(&a, &b, &b);
    assert_ranges(&b, "AS1-AS9, 10.0.0.0/8, ::/0");
    resource_set_intersect(&b, &b, &b);
    resource_set_copy(&b, &b);
    assert_ranges(&b, "AS1-AS9, 10.0.0.0/8, ::/0");
    resource_set_subtract(&b, &b, &b);
    assert_true(resource_set_is_empty(&b));
}

static void test_copy_outlives_its_source(void **state)
{
    (void)state;
    SCOPED(resource_set) set = {0};
    SCOPED(resource_set) copy = ranges_parse("AS7");
    resource_set_all(&set);
    resource_set_copy(&set, &copy);
    resource_set_free(&set);
    assert_ranges(&copy, "AS0-AS4294967295, 0.0.0.0/0, ::/0");
}

static void test_equal_numbers_of_different_families_are_apart(void **state)
{
    (void)state;
    SCOPED(resource_set) as = ranges_parse("AS1");
    SCOPED(resource_set) addresses = ranges_parse("0.0.0.1, ::1");
    assert_false(resource_set_contains(&addresses, &as));
    assert_false(resource_set_contains(&as, &addresses));
    resource_set_intersect(&as, &addresses, &as);
    assert_true(resource_set_is_empty(&as));
}

static void test_small_set_finds_its_place_in_a_huge_one(void **state)
{
    (void)state;
    SCOPED(resource_set) huge = {0};
    for (resource_number i = 0; i < 100000; i++)
        resource_set_append(&huge, FAMILY_AS, (struct range){10 * i, 10 * i + 4});
    resource_set_normalise(&huge);

    SCOPED(resource_set) small = ranges_parse("AS3-AS10, AS655357-AS655371, AS999994-AS2000000");
    SCOPED(resource_set) out = {0};
    const char *common = "AS3-AS4, AS10, AS655360-AS655364, AS655370-AS655371, AS999994";
    resource_set_intersect(&huge, &small, &out);
    assert_ranges(&out, common);
    resource_set_intersect(&small, &huge, &out);
    assert_ranges(&out, common);
    assert_true(resource_set_contains(&huge, &out));
    assert_false(resource_set_contains(&huge, &small));
    resource_set_subtract(&small, &huge, &out);
    assert_ranges(&out, "AS5-AS9, AS655357-AS655359, AS655365-AS655369, AS999995-AS2000000");
}

static void test_prefixes_of_every_length_are_recognised(void **state)
{
    (void)state;
    for (enum family family = FAMILY_IPV4; family <= FAMILY_IPV6; family++) {
        for (unsigned length = 0; length <= family_width(family); length++) {
            struct range top = range_of_prefix(family, family_maximum(family), length);
            assert_true(top.last == family_maximum(family));
            assert_int_equal(range_prefix_length(family, top), length);
            if (length > 0 && top.first < top.last) {
                struct range shifted = {top.first - 1, top.last - 1};
                assert_int_equal(range_prefix_length(family, shifted), -1);
            }
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_algebra_agrees_with_a_bitmap),
        cmocka_unit_test(test_result_may_be_either_operand),
        cmocka_unit_test(test_copy_outlives_its_source),
        cmocka_unit_test(test_equal_numbers_of_different_families_are_apart),
        cmocka_unit_test(test_small_set_finds_its_place_in_a_huge_one),
        cmocka_unit_test(test_prefixes_of_every_length_are_recognised),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
