#include "support/unit.h"

#include "base/handle.h"
#include "base/limits.h"

static void test_handle_has_the_characters_of_rfc_8183(void **state)
{
    (void)state;
    struct error error;
    assert_ok(handle_check("Alice/az-09_Z", &error));
    assert_refused(handle_check("", &error), "empty");
    static const char *const bad[] = {"a b", "a.b", "..", "a\n", "caf\xC3\xA9", "a%2F", "a'"};
    for (size_t i = 0; i < COUNT(bad); i++) {
        assert_refused(handle_check(bad[i], &error), "may hold only");
        assert_refused(handle_check_ca(bad[i], &error), "may hold only");
    }
    assert_int_equal(error.class, ERROR_OPERATOR);
}

static void test_ca_handle_is_one_path_segment(void **state)
{
    (void)state;
    struct error error;
    assert_ok(handle_check_ca("registry-2_A", &error));
    assert_refused(handle_check_ca("a/b", &error), "may hold only");
    assert_refused(handle_check_ca("", &error), "empty");
}

static void test_handles_end_at_their_limits(void **state)
{
    (void)state;
    struct error error;
    char handle[LIMIT_HANDLE + 2] = "";
    memset(handle, 'a', LIMIT_HANDLE + 1);
    assert_refused(handle_check(handle, &error), "limit of 255");
    handle[LIMIT_HANDLE] = '\0';
    assert_ok(handle_check(handle, &error));
    handle[LIMIT_CA_HANDLE + 1] = '\0';
    assert_refused(handle_check_ca(handle, &error), "limit of 64");
    handle[LIMIT_CA_HANDLE] = '\0';
    assert_ok(handle_check_ca(handle, &error));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_handle_has_the_characters_of_rfc_8183),
        cmocka_unit_test(test_ca_handle_is_one_path_segment),
        cmocka_unit_test(test_handles_end_at_their_limits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
