#include "base/clock.h"
#include "base/pace.h"
#include "support/unit.h"

static void a_rest_is_as_long_as_the_turn_within_its_bounds(void **state)
{
    (void)state;
    struct pace pace = {.allowance = 22000, .since = 7000};
    assert_int_equal(pace_due(&pace, 7499), 0);
    assert_int_equal(pace_due(&pace, 7500), 500);
    assert_int_equal(pace_due(&pace, 9000000), 20000);
    assert_int_equal(pace_due(&pace, 9000000), 1500);
    assert_int_equal(pace_due(&pace, 9000000), 0);
}

static void rests_never_outlast_the_work_or_the_allowance(void **state)
{
    (void)state;
    for (uint64_t round = 1, seed = 1; round <= 200; round++) {
        int64_t allowance = (int64_t)(seeded_next(&seed) % 200000);
        struct pace pace = {.allowance = allowance};
        int64_t worked = 0;
        int64_t rested = 0;
        while (worked < 1000000) {
            worked += (int64_t)(seeded_next(&seed) % (200 * round));
            int64_t rest = pace_due(&pace, worked + rested);
            rested += rest;
            if (rest)
                pace.since = worked + rested;
            assert_in_range(rested, 0, time_earlier(worked, allowance));
        }
        assert_int_equal(rested, allowance);
    }
}

static void a_rest_starts_the_next_turn(void **state)
{
    (void)state;
    int64_t before = clock_elapsed();
    struct pace pace = {.allowance = 600, .since = before - 1000};
    pace_rest(&pace);
    assert_int_equal(pace.allowance, 0);
    assert_true(pace.since >= before + 600);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_rest_is_as_long_as_the_turn_within_its_bounds),
        cmocka_unit_test(rests_never_outlast_the_work_or_the_allowance),
        cmocka_unit_test(a_rest_starts_the_next_turn),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
