#include "support/unit.h"

#include "ca/rollover/rollover_plan.h"

static bool chance(uint64_t *seed)
{
    return seeded_next(seed) % 3 == 0;
}

/* Takes the planned step if it is due, checking what RFC 6489 demands of it. */
static enum rollover_step take_due_step(struct rollover_state *keys, time_t now, bool emergency)
{
    struct rollover_plan plan = rollover_plan(keys);
    if (plan.step == ROLLOVER_IDLE || plan.obstacle || plan.at > now)
        return ROLLOVER_IDLE;
    if (plan.step == ROLLOVER_START) {
        assert_false(keys->staged.exists || keys->retiring.exists);
        assert_true(now - keys->active.since >= keys->interval);
        keys->staged.exists = true;
        keys->staged.wait = 24;
        keys->staged.emergency = emergency;
    } else if (plan.step == ROLLOVER_ACTIVATE) {
        assert_true(keys->staged.certified);
        if (!keys->staged.emergency)
            assert_true(keys->staged.published_at && now - keys->staged.published_at >= 24);
        keys->retiring.exists = !keys->staged.emergency;
        keys->retiring.since = keys->active.since = now;
        keys->retiring.wait = 3;
        memset(&keys->staged, 0, sizeof keys->staged);
    } else {
        assert_true(keys->retiring.empty && !keys->retiring.released);
        assert_true(now - keys->retiring.since >= 3);
        keys->retiring.released = true;
    }
    return plan.step;
}

static void test_every_rollover_is_safe_and_comes_to_an_end(void **state)
{
    (void)state;
    for (uint64_t round = 0; round < 200; round++) {
        uint64_t seed = round;
        struct rollover_state keys = {.interval = 100, .active = {true, true, 1}};
        int activations = 0;
        for (time_t now = 1; now < 2000; now++) {
            /* The parent and the publisher each take their time. */
            if (keys.staged.certified && !keys.staged.published_at && chance(&seed))
                keys.staged.published_at = now;
            keys.staged.certified |= keys.staged.exists && chance(&seed);
            keys.retiring.empty |= keys.retiring.exists && chance(&seed);
            if (keys.retiring.released && chance(&seed))
                memset(&keys.retiring, 0, sizeof keys.retiring);
            activations += take_due_step(&keys, now, chance(&seed)) == ROLLOVER_ACTIVATE;
        }
        assert_in_range(activations, 13, 19);
    }
}

static void test_without_a_schedule_nothing_starts(void **state)
{
    (void)state;
    struct rollover_state keys = {.active = {true, true, 1}};
    assert_int_equal(rollover_plan(&keys).step, ROLLOVER_IDLE);
}

static void test_emergency_overtakes_a_retiring_key(void **state)
{
    (void)state;
    struct rollover_state keys = {
        .active = {true, true, 1},
        .staged = {.exists = true, .certified = true, .wait = 24, .emergency = true},
        .retiring = {.exists = true},
    };
    struct rollover_plan plan = rollover_plan(&keys);
    assert_int_equal(plan.step, ROLLOVER_ACTIVATE);
    assert_null(plan.obstacle);
    assert_int_equal(plan.at, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_every_rollover_is_safe_and_comes_to_an_end),
        cmocka_unit_test(test_without_a_schedule_nothing_starts),
        cmocka_unit_test(test_emergency_overtakes_a_retiring_key),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
