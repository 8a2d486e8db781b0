#include "support/ranges.h"

#include <stdio.h>

#include "resource/holdings.h"

static void test_no_rows_means_no_holders(void **state)
{
    (void)state;
    OWNED(holdings) all = holdings_new();
    holdings_finish(all);
    assert_int_equal(holdings_row_count(all), 0);
    assert_int_equal(holdings_holder_count(all), 0);
}

static void test_holders_are_merged_and_in_byte_order(void **state)
{
    (void)state;
    static const char *const rows[] = {"b", "a", "B", "ab", "a", "a"};
    OWNED(holdings) all = holdings_new();
    for (size_t i = 0; i < COUNT(rows); i++)
        holdings_add(all, rows[i], FAMILY_AS, (struct range){i, i}, i + 1);
    holdings_finish(all);

    static const char *const expected[][2] = {
        {"B", "AS2"}, {"a", "AS1, AS4-AS5"}, {"ab", "AS3"}, {"b", "AS0"}};
    SCOPED(resource_set) set = {0};
    assert_int_equal(holdings_holder_count(all), COUNT(expected));
    for (size_t i = 0; i < COUNT(expected); i++) {
        assert_string_equal(holdings_get(all, i, &set), expected[i][0]);
        assert_ranges(&set, expected[i][1]);
    }
}

static void test_random_rows_come_back_with_their_lines(void **state)
{
    (void)state;
    enum {
        ROWS = 5000,
        HOLDERS = 300
    };
    static struct holding added[ROWS];
    static char names[HOLDERS][8];
    struct resource_set model[HOLDERS] = {0};
    uint64_t seed = 5;
    OWNED(holdings) all = holdings_new();
    for (size_t line = 0; line < ROWS; line++) {
        unsigned holder = (unsigned)((line < HOLDERS ? line : seeded_next(&seed)) % HOLDERS);
        enum family family = (unsigned)(seeded_next(&seed) % FAMILY_COUNT);
        (void)snprintf(names[holder], sizeof names[holder], "H%03u", holder);
        added[line] =
            (struct holding){ranges_random_one(&seed, family), names[holder], line, family};
        holdings_add(all, names[holder], family, added[line].range, line);
        resource_set_append(&model[holder], family, added[line].range);
    }
    holdings_finish(all);

    assert_int_equal(holdings_row_count(all), ROWS);
    struct holding previous = {.holder = ""};
    for (size_t i = 0; i < ROWS; i++) {
        struct holding row = holdings_row(all, i);
        assert_in_range(row.line, 0, ROWS - 1);
        assert_string_equal(row.holder, added[row.line].holder);
        assert_int_equal(row.family, added[row.line].family);
        assert_memory_equal(&row.range, &added[row.line].range, sizeof row.range);
        int order = strcmp(previous.holder, row.holder);
        assert_true(order < 0 || (order == 0 && previous.line < row.line));
        previous = row;
    }

    SCOPED(resource_set) set = {0};
    assert_int_equal(holdings_holder_count(all), HOLDERS);
    for (size_t i = 0; i < HOLDERS; i++) {
        assert_string_equal(holdings_get(all, i, &set), names[i]);
        resource_set_normalise(&model[i]);
        assert_same_ranges(&set, &model[i]);
        resource_set_free(&model[i]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_no_rows_means_no_holders),
        cmocka_unit_test(test_holders_are_merged_and_in_byte_order),
        cmocka_unit_test(test_random_rows_come_back_with_their_lines),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
