#include "support/unit.h"

#include <unistd.h>

#include "base/clock.h"
#include "base/file.h"

static void test_times_are_read_as_utc(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"2024-02-29", "2024-02-29T00:00:00Z"},
        {"2030-01-31T12:00:00", "2030-01-31T12:00:00Z"},
        {"2030-01-31 12:00:00.999Z", "2030-01-31T12:00:00Z"},
        {"2030-01-31t12:00:00z", "2030-01-31T12:00:00Z"},
        {"2030-01-01T01:00:00+05:30", "2029-12-31T19:30:00Z"},
        {"2030-01-31T23:00:00-02:00", "2030-02-01T01:00:00Z"},
        {"1969-12-31T23:59:59Z", "1969-12-31T23:59:59Z"},
        {"0001-01-01T00:00:00Z", "0001-01-01T00:00:00Z"},
        {"9999-12-31T23:59:59Z", "9999-12-31T23:59:59Z"},
    };
    struct error error;
    assert_int_equal(setenv("TZ", "XST-9", 1), 0);
    tzset();
    for (size_t i = 0; i < COUNT(cases); i++) {
        time_t time;
        assert_ok(time_parse(cases[i][0], &time, &error));
        assert_string_equal(time_text(time).text, cases[i][1]);
    }
    assert_string_equal(time_text(2147483648).text, "2038-01-19T03:14:08Z");
}

static void test_impossible_and_ambiguous_times_are_refused(void **state)
{
    (void)state;
    static const char *const cases[] = {
        "",
        "2023-02-29",
        "2030-13-01",
        "2030-00-10",
        "2030-04-31",
        "01/02/2030",
        "2030-1-2",
        "2030-01-31T",
        "2030-01-31T12:00",
        "2030-01-31T24:00:00Z",
        "2030-01-31T12:60:00Z",
        "2030-01-31T12:00:61Z",
        "2030-01-31T12:00:00.Z",
        "2030-01-31T12:00:00Zx",
        "2030-01-31T12:00:00+24:00",
        "2030-01-31T12:00:00 CET",
    };
    struct error error;
    time_t time;
    for (size_t i = 0; i < COUNT(cases); i++)
        assert_refused(time_parse(cases[i], &time, &error), "is not a time like");
}

static void test_year_without_four_digits_is_out_of_range(void **state)
{
    (void)state;
    assert_string_equal(time_text(253402300800).text, "out of range");
    assert_string_equal(time_text(INT64_MAX).text, "out of range");
    assert_string_equal(time_text(-70000000000).text, "out of range");
}

static void test_durations_have_one_unit(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        time_t seconds;
    } cases[] = {{"0", 0},         {"90", 90},     {"90s", 90},    {"15m", 900},
                 {"36 H", 129600}, {"7d", 604800}, {"2w", 1209600}};
    static const char *const bad[] = {"", "h", "-1h", "1.5h", "1h30m", "1y", "5ms", "9999999999"};
    struct error error;
    time_t duration;
    for (size_t i = 0; i < COUNT(cases); i++) {
        assert_ok(duration_parse(cases[i].text, &duration, &error));
        assert_int_equal(duration, cases[i].seconds);
    }
    for (size_t i = 0; i < COUNT(bad); i++)
        assert_refused(duration_parse(bad[i], &duration, &error), "is not a duration like");
    assert_refused(duration_parse("36501d", &duration, &error), "more than a hundred years");
}

static void assert_offset(const char *path, time_t offset)
{
    clock_use_offset_file(NULL);
    time_t before = clock_now();
    clock_use_offset_file(path);
    time_t shifted = clock_now();
    clock_use_offset_file(NULL);
    assert_in_range(shifted - offset, before, clock_now());
}

static void test_offset_file_moves_the_clock_while_it_exists(void **state)
{
    (void)state;
    char path[] = "offset-XXXXXX";
    SCOPED(descriptor) file = {mkstemp(path)};
    assert_true(descriptor_write(file.fd, bytes_of_text("-86400\n")));
    assert_offset(path, -DAY);
    assert_int_equal(unlink(path), 0);
    assert_offset(path, 0);
}

static void test_sleep_lasts_at_least_its_time(void **state)
{
    (void)state;
    int64_t start = clock_elapsed();
    clock_sleep(2000);
    assert_true(clock_elapsed() - start >= 2000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_times_are_read_as_utc),
        cmocka_unit_test(test_impossible_and_ambiguous_times_are_refused),
        cmocka_unit_test(test_year_without_four_digits_is_out_of_range),
        cmocka_unit_test(test_durations_have_one_unit),
        cmocka_unit_test(test_offset_file_moves_the_clock_while_it_exists),
        cmocka_unit_test(test_sleep_lasts_at_least_its_time),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
