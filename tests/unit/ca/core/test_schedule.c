#include "support/unit.h"

#include "base/clock.h"
#include "ca/core/schedule.h"

static void test_not_after_holds_still_until_its_renewal(void **state)
{
    (void)state;
    uint64_t seed = 1;
    for (int i = 0; i < 20000; i++) {
        time_t origin = (time_t)(seeded_next(&seed) % 2000000000);
        time_t lifetime = 5 * MINUTE + (time_t)(seeded_next(&seed) % (uint64_t)(4000 * DAY));
        time_t now = origin + (time_t)(seeded_next(&seed) % (uint64_t)(9000 * DAY));
        struct term term = schedule_term(origin, lifetime, now);
        assert_true(term.renew_at > now);
        assert_true(term.not_after <= now + lifetime);
        assert_int_equal(term.not_after - term.renew_at, lifetime / 4);
        assert_int_equal(schedule_term(origin, lifetime, term.renew_at - 1).not_after,
                         term.not_after);
        assert_int_equal(schedule_term(origin, lifetime, term.renew_at).not_after,
                         term.renew_at + lifetime);
    }
}

static void test_clock_before_the_origin_gives_the_first_term(void **state)
{
    (void)state;
    assert_int_equal(schedule_term(1000 * DAY, 400 * DAY, 10 * DAY).not_after, 1400 * DAY);
}

static void test_backoff_doubles_up_to_ten_minutes(void **state)
{
    (void)state;
    assert_int_equal(schedule_backoff(1), 1);
    assert_int_equal(schedule_backoff(2), 2);
    assert_int_equal(schedule_backoff(10), 512);
    assert_int_equal(schedule_backoff(11), 600);
    assert_int_equal(schedule_backoff(INT64_MAX), 600);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_not_after_holds_still_until_its_renewal),
        cmocka_unit_test(test_clock_before_the_origin_gives_the_first_term),
        cmocka_unit_test(test_backoff_doubles_up_to_ten_minutes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
