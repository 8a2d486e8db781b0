#include "support/unit.h"

#include <unistd.h>

#include "base/clock.h"
#include "base/config.h"
#include "base/file.h"

static bool load(const char *text, struct config *config, struct error *error)
{
    char path[] = "config-XXXXXX";
    SCOPED(descriptor) file = {mkstemp(path)};
    assert_true(descriptor_write(file.fd, bytes_of_text(text)));
    bool loaded = config_load(path, config, error);
    assert_int_equal(unlink(path), 0);
    return loaded;
}

static void test_empty_file_gives_the_defaults(void **state)
{
    (void)state;
    struct error error;
    SCOPED(config) config = {0};
    assert_ok(load("", &config, &error));
    assert_int_equal(config.lifetime_manifest, DAY);
    assert_string_equal(config.signer_socket, "/run/hawser/signer.sock");
    assert_null(config.service_url);
    assert_refused(CONFIG_NEED(&config, service, url, &error), "[service] url is not set");
}

static void test_file_is_read_as_editors_save_it(void **state)
{
    (void)state;
    struct error error;
    SCOPED(config) config = {0};
    assert_ok(load("\xEF\xBB\xBF# caf\xE9\r\n"
                   "[Worker]\r\n"
                   "\tThreads=3 # one a core\r\n"
                   "    upkeep_threads = \"4\" ; indented, and no continuation\r\n"
                   "\r\n"
                   "[ signer ] # the token\r\n"
                   "socket = ; none\r\n"
                   "timeout = 2 m\r\n"
                   "module\xC2\xA0=\xC2\xA0 \"/lib/a #1.so\" # quoted\r\n"
                   "token = pkcs11:token=a#b;serial=1",
                   &config, &error));
    assert_int_equal(config.worker_threads, 3);
    assert_int_equal(config.worker_upkeep_threads, 4);
    assert_null(config.signer_socket);
    assert_int_equal(config.signer_timeout, 2 * MINUTE);
    assert_string_equal(config.signer_module, "/lib/a #1.so");
    assert_string_equal(config.signer_token, "pkcs11:token=a#b;serial=1");
}

static void test_mistakes_are_refused_by_line(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"[worker]\n\nthread = 1\n", ":3: there is no setting [worker] thread"},
        {"threads = 1\n", ":1: threads comes before any [section]"},
        {"[worker]\nthreads = 1\n[signer]\n[worker]\nTHREADS = 1\n",
         ":5: [worker] THREADS is set twice"},
        {"[worker]\nthreads = -1\nnonsense\n",
         ":2: [worker] threads: \"-1\" is not a whole number"},
        {"[worker]\nnonsense\nthreads = -1\n", ":2: expected [section] or name = value"},
        {"[worker\n", ":1: expected [section]"},
        {"[worker]\nthreads =\n", "not a whole number"},
        {"[signer]\ntimeout = soon\n", ":2: [signer] timeout: \"soon\" is not a duration"},
        {"[signer]\ntoken = HSM #1\n", ":2: [signer] token: \" #\" may be part of the value"},
        {"[signer]\ntoken = cl\xE9\n", ":2: [signer] token: the value is not UTF-8"},
        {"[signer]\ntoken = \"HSM\n", "closing quotation mark is missing"},
        {"[signer]\ntoken = \"a ;b\"\n", "starts a comment"},
        {"[signer]\ntoken = \"a\" b\n", "text after the closing quotation mark"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        struct error error;
        SCOPED(config) config = {0};
        assert_refused(load(cases[i][0], &config, &error), cases[i][1]);
        assert_int_equal(error.class, ERROR_OPERATOR);
    }
}

static void test_long_line_is_whole_or_refused(void **state)
{
    (void)state;
    struct error error;
    SCOPED(config) config = {0};
    OWNED(char) fits = string_format("#%09000d\n[database]\nconnection = %03000d\n", 0, 1);
    assert_ok(load(fits, &config, &error));
    assert_int_equal(strlen(config.database_connection), 3000);
    config_free(&config);
    OWNED(char) too_long = string_format("[database]\nconnection = %09000d\n", 1);
    assert_refused(load(too_long, &config, &error), ":2: longer than");
}

static void test_environment_names_the_file_unless_a_path_is_given(void **state)
{
    (void)state;
    struct error error;
    SCOPED(config) config = {0};
    assert_int_equal(setenv("HAWSER_CONFIG", "absent.conf", 1), 0);
    assert_refused(config_load(NULL, &config, &error), "absent.conf: No such file");
    config_free(&config);
    assert_ok(load("", &config, &error));
}

static void test_offset_file_setting_reaches_the_clock(void **state)
{
    (void)state;
    struct error error;
    char path[] = "offset-XXXXXX";
    SCOPED(descriptor) file = {mkstemp(path)};
    assert_true(descriptor_write(file.fd, bytes_of_text("864000")));
    OWNED(char) text = string_format("[clock]\noffset_file = %s\n", path);
    SCOPED(config) config = {0};
    assert_ok(load(text, &config, &error));
    time_t shifted = clock_now();
    config_free(&config);
    assert_true(shifted > clock_now() + 9 * DAY);
    assert_int_equal(unlink(path), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_empty_file_gives_the_defaults),
        cmocka_unit_test(test_file_is_read_as_editors_save_it),
        cmocka_unit_test(test_mistakes_are_refused_by_line),
        cmocka_unit_test(test_long_line_is_whole_or_refused),
        cmocka_unit_test(test_environment_names_the_file_unless_a_path_is_given),
        cmocka_unit_test(test_offset_file_setting_reaches_the_clock),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
