/* Choosing the token, reading the PIN, and refusing to start. */
#include <signal.h>
#include <sys/stat.h>
#include <sysexits.h>
#include <unistd.h>

#include "base/file.h"
#include "base/limits.h"
#include "support/signer_rig.h"

static void assert_serves(struct rig *rig, const char *settings, const char *label)
{
    rig_start(rig, settings);
    struct signer_status status = rig_status(rig);
    assert_string_equal(status.token, label);
    assert_int_equal(rig_stop(rig, SIGTERM), 0);
}

static void test_token_is_chosen_by_label_or_uri(void **state)
{
    struct rig *rig = *state;
    rig_add_token(rig, "hawser two");
    assert_serves(rig, "token = hawser", "hawser");
    assert_serves(rig, "token = hawser two", "hawser two");
    assert_serves(rig, "token = pkcs11:token=hawser%20two", "hawser two");
    assert_serves(rig, "token = PKCS11:model=SoftHSM%20v2;token=hawser", "hawser");
    rig_assert_no_start(rig, "token = haws", 1, "no token matches");
    assert_int_equal(rig_logged(rig, "hawser two"), 1);
    rig_assert_no_start(rig, "token = pkcs11:token=hawser;slot-id=99", 1, "no token matches");
    rig_assert_no_start(rig, "token = pkcs11:token=hawser;library-manufacturer=x", 1, "no token");
}

static void test_ambiguous_token_is_refused_until_its_serial_is_given(void **state)
{
    struct rig *rig = *state;
    const char *serial =
        strstr(rig_tool(rig, "--list-token-slots", "--list-objects"), "serial num");
    assert_non_null(serial);
    const char *by_serial =
        arena_format(&rig->arena, "token = pkcs11:serial=%.16s", strchr(serial, ':') + 2);
    rig_add_token(rig, "hawser");
    rig_assert_no_start(rig, "", 1, "2 tokens match");
    rig_assert_no_start(rig, "token = pkcs11:", 1, "2 tokens match");
    assert_serves(rig, by_serial, "hawser");
}

static void test_uri_that_says_more_than_a_token_is_refused_unquoted(void **state)
{
    static const char *const cases[][2] = {
        {"token = pkcs11:token=hawser?pin-value=hush", "pin-value is refused"},
        {"token = pkcs11:token=hawser;pin-value=hush", "pin-value is refused"},
        {"token = pkcs11:token=hawser?pin-source=hush", "pin-source is refused"},
        {"token = pkcs11:token=hawser?module-path=hush", "module-path"},
        {"token = pkcs11:token=hawser;object=hush", "names an object"},
        {"token = pkcs11:token=hawser;serail=hush", "unknown"},
        {"token = pkcs11:token=hush%2", "RFC 7512"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        rig_assert_no_start(*state, cases[i][0], 1, cases[i][1]);
        assert_int_equal(rig_logged(*state, "hush"), 0);
    }
}

static void test_bad_settings_are_named(void **state)
{
    static const char *const cases[][2] = {
        {"module =", "[signer] module is not set"},
        {"token =", "[signer] token is not set"},
        {"module = /nonexistent/module.so", "cannot load [signer] module"},
        {"module = libm.so.6", "not a PKCS#11 module"},
        {"threads = 0", "threads must be from 1"},
        {"connections = 0", "connections must be from 1"},
        {"timeout = 0", "timeout"},
        {"pool_size = 100001", "pool_size must be"},
        {"one_time_keys = hardware", "software or token"},
        {"socket = /nonexistent/signer.sock", "cannot listen on /nonexistent/signer.sock"},
    };
    for (size_t i = 0; i < COUNT(cases); i++)
        rig_assert_no_start(*state, cases[i][0], 1, cases[i][1]);
}

static void test_pin_file_is_read_as_people_save_it(void **state)
{
    static const char *const forms[] = {
        RIG_PIN,
        RIG_PIN " \r\n",
        "\xEF\xBB\xBF" RIG_PIN "\r\n\r\n",
        "\n\t" RIG_PIN "\r",
    };
    struct rig *rig = *state;
    for (size_t i = 0; i < COUNT(forms); i++) {
        rig_write(rig, "pin", bytes_of_text(forms[i]));
        assert_serves(rig, "", "hawser");
    }
    static const uint16_t utf16[] = u"\uFEFF" RIG_PIN "\r\n";
    rig_write(rig, "pin", (struct bytes){(const uint8_t *)utf16, sizeof utf16 - sizeof *utf16});
    assert_serves(rig, "", "hawser");
}

static void test_doubtful_pin_file_costs_no_try(void **state)
{
    struct rig *rig = *state;
    const char *const cases[][2] = {
        {" \n", "it is empty"},
        {"PIN\n" RIG_PIN "\n", "several lines"},
        {arena_format(&rig->arena, "%0257d", 0), "limit of 256 bytes"},
        {arena_format(&rig->arena, "%04097d", 0), "limit of 4096 bytes"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        rig_write(rig, "pin", bytes_of_text(cases[i][0]));
        rig_assert_no_start(rig, "", 1, cases[i][1]);
    }
    assert_int_equal(unlink(rig_path(rig, "pin")), 0);
    rig_assert_no_start(rig, "", 1, "No such file");
    assert_int_equal(mkfifo(rig_path(rig, "pin"), 0600), 0);
    rig_assert_no_start(rig, "", 1, "not a regular file");
}

static void test_pin_may_be_a_systemd_credential(void **state)
{
    struct rig *rig = *state;
    assert_int_equal(unsetenv("CREDENTIALS_DIRECTORY"), 0);
    rig_assert_no_start(rig, "pin_file =", 1, "pin_file is not set");
    assert_int_equal(setenv("CREDENTIALS_DIRECTORY", rig->folder, 1), 0);
    assert_serves(rig, "pin_file =", "hawser");
    assert_int_equal(unsetenv("CREDENTIALS_DIRECTORY"), 0);
}

static void test_wrong_pin_is_tried_once_and_has_its_own_exit_status(void **state)
{
    struct rig *rig = *state;
    rig_write(rig, "pin", bytes_of_text("hush1234"));
    rig_assert_no_start(rig, rig_start_remote(rig), EX_NOPERM, "refused the PIN");
    assert_int_equal(rig_logged(rig, "C_Login"), 1);
    rig_assert_no_start(rig, "", EX_NOPERM, "refused the PIN");
    assert_int_equal(rig_logged(rig, "hush"), 0);
}

static void test_signer_can_dump_no_core(void **state)
{
    struct rig *rig = *state;
    SCOPED(buffer) limits = {0};
    struct error error;
    rig_start(rig, "");
    assert_ok(file_read(arena_format(&rig->arena, "/proc/%d/limits", rig->signer_process), MIB,
                        &limits, &error));
    char *at = strstr(buffer_text(&limits), "core file size");
    assert_non_null(at);
    at += strlen("core file size");
    for (int column = 0; column < 2; column++) {
        at += strspn(at, " ");
        assert_memory_equal(at++, "0 ", 2);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(test_token_is_chosen_by_label_or_uri),
        RIG_TEST(test_ambiguous_token_is_refused_until_its_serial_is_given),
        RIG_TEST(test_uri_that_says_more_than_a_token_is_refused_unquoted),
        RIG_TEST(test_bad_settings_are_named),
        RIG_TEST(test_pin_file_is_read_as_people_save_it),
        RIG_TEST(test_doubtful_pin_file_costs_no_try),
        RIG_TEST(test_pin_may_be_a_systemd_credential),
        RIG_TEST(test_wrong_pin_is_tried_once_and_has_its_own_exit_status),
        RIG_TEST(test_signer_can_dump_no_core),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
