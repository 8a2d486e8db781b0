/* A token or a signer that goes away, hangs and comes back. */
#include <signal.h>
#include <stdio.h>

#include "support/signer_rig.h"

static struct rig_key start_with_key(struct rig *rig, const char *settings)
{
    rig_start(rig, settings);
    return rig_create_key(rig, KEY_BPKI_MESSAGE);
}

static void assert_no_fact(const struct error *error)
{
    assert_int_equal(error->class, ERROR_TEMPORARY);
    if (strstr(error->text, "no such key"))
        fail_msg("%s", error->text);
}

/* Each request in turn is the first to meet the fault. */
static void assert_outage_is_temporary(struct rig *rig, const struct rig_key *key,
                                       void (*take_away)(struct rig *),
                                       void (*bring_back)(struct rig *))
{
    for (int first = 0; first < 4; first++) {
        SCOPED(buffer) made = {0};
        struct signer_status status;
        struct error error;
        take_away(rig);
        for (int i = first; i < first + 4; i++) {
            if (i % 4 == 0)
                assert_false(rig_sign_message(rig->client, key, &error));
            else if (i % 4 == 1)
                assert_false(signer_destroy_key(rig->client, &key->id, &error));
            else if (i % 4 == 2)
                assert_false(signer_status(rig->client, &status, &error));
            else
                assert_false(signer_create_key(rig->client, KEY_OCSP, &made, &error));
            assert_no_fact(&error);
        }
        bring_back(rig);
        assert_soon(rig_sign_message(rig->client, key, &error));
    }
}

static void kill_remote(struct rig *rig)
{
    rig_signal_remote(rig, SIGKILL);
}

static void start_remote(struct rig *rig)
{
    rig_start_remote(rig);
}

static void test_remote_token_that_dies_is_found_again(void **state)
{
    struct rig_key key = start_with_key(*state, rig_start_remote(*state));
    assert_outage_is_temporary(*state, &key, kill_remote, start_remote);
}

static void test_module_with_an_instance_for_each_caller_works(void **state)
{
    struct rig *rig = *state;
    struct error error;
    rig_start_remote(rig);
    struct rig_key key =
        start_with_key(rig, arena_format(&rig->arena, "module = %s", getenv("PKCS11SPY")));
    kill_remote(rig);
    start_remote(rig);
    assert_soon(rig_sign_message(rig->client, &key, &error));
}

static void hide_storage(struct rig *rig)
{
    assert_int_equal(rename(rig_path(rig, "tokens"), rig_path(rig, "hidden")), 0);
}

static void restore_storage(struct rig *rig)
{
    assert_int_equal(rename(rig_path(rig, "hidden"), rig_path(rig, "tokens")), 0);
}

static void test_token_whose_storage_vanishes_is_not_an_empty_token(void **state)
{
    struct rig_key key = start_with_key(*state, "");
    assert_outage_is_temporary(*state, &key, hide_storage, restore_storage);
}

static void test_fault_that_has_passed_fails_no_request(void **state)
{
    struct rig *rig = *state;
    struct error error;
    struct rig_key key = start_with_key(rig, rig_start_remote(rig));
    kill_remote(rig);
    start_remote(rig);
    assert_ok(rig_sign_message(rig->client, &key, &error));
    assert_int_equal(rig_logged(rig, "logged in"), 2);
}

static void test_changed_pin_is_tried_once_and_a_new_file_is_picked_up(void **state)
{
    struct rig *rig = *state;
    struct error error;
    struct rig_key key = start_with_key(rig, rig_start_remote(rig));
    kill_remote(rig);
    rig_tool(rig, "--change-pin", "--new-pin", "battery staple");
    start_remote(rig);

    assert_refused(rig_sign_message(rig->client, &key, &error), "refused the PIN");
    assert_int_equal(rig_logged(rig, "CKR_PIN_INCORRECT"), 1);
    assert_soon(!rig_sign_message(rig->client, &key, &error) &&
                rig_logged(rig, ": C_Initialize") >= 5);
    assert_no_fact(&error);
    assert_int_equal(rig_logged(rig, "CKR_PIN_INCORRECT"), 1);

    rig_write(rig, "pin", bytes_of_text("battery staple\n"));
    assert_soon(rig_sign_message(rig->client, &key, &error));
}

static void test_call_to_a_hung_token_ends_at_its_deadline(void **state)
{
    struct rig *rig = *state;
    struct error error;
    struct rig_key key = start_with_key(rig, rig_start_remote(rig));
    rig_signal_remote(rig, SIGSTOP);
    rig->config.signer_timeout = 1;
    assert_refused(rig_sign_message(rig->client, &key, &error), "no answer within");
    assert_no_fact(&error);

    /* The late signature must not be taken for the answer to this. */
    rig_signal_remote(rig, SIGCONT);
    rig->config.signer_timeout = 60;
    assert_soon(rig_status(rig).signatures == 1);
}

static void test_hung_token_does_not_keep_the_signer_from_stopping(void **state)
{
    struct rig *rig = *state;
    rig_start(rig, arena_format(&rig->arena, "timeout = 1s\n%s", rig_start_remote(rig)));
    rig_signal_remote(rig, SIGSTOP);
    assert_int_equal(rig_stop(rig, SIGTERM), 1);
    assert_int_equal(rig_logged(rig, "token hangs"), 1);
}

static void test_call_that_never_returns_ends_the_signer(void **state)
{
    struct rig *rig = *state;
    struct error error;
    struct signer_status status;
    /* The calls that log in have the same deadline, so it cannot be short. */
    rig_start(rig, arena_format(&rig->arena, "deadline = 15s\n%s", rig_start_remote(rig)));
    rig_signal_remote(rig, SIGSTOP);
    assert_false(signer_status(rig->client, &status, &error));
    assert_no_fact(&error);
    assert_int_equal(rig_stop(rig, 0), 1);
    assert_int_equal(rig_logged(rig, "did not return within"), 1);
}

static void test_client_uses_whichever_socket_listens(void **state)
{
    struct rig *rig = *state;
    struct error error;
    struct rig_key key = start_with_key(rig, "");
    struct config config = rig->config;
    config.signer_fallback_socket = arena_text(&rig->arena, rig_path(rig, "other.sock"));
    OWNED(signer) client = signer_new(&config);
    for (int move = 0; move < 2; move++) {
        assert_ok(rig_sign_message(client, &key, &error));
        const char *from = move ? config.signer_fallback_socket : config.signer_socket;
        const char *to = move ? config.signer_socket : config.signer_fallback_socket;
        assert_int_equal(rename(from, to), 0);
        signer_free(TAKE(client));
        client = signer_new(&config);
    }
    assert_ok(rig_sign_message(client, &key, &error));
}

static void test_client_survives_a_restart(void **state)
{
    struct rig *rig = *state;
    struct error error;
    struct rig_key key = start_with_key(rig, "");
    assert_int_equal(rig_stop(rig, SIGTERM), 0);
    rig_start(rig, "");
    assert_ok(rig_sign_message(rig->client, &key, &error));

    assert_int_equal(rig_stop(rig, SIGKILL), 128 + SIGKILL);
    assert_refused(rig_sign_message(rig->client, &key, &error), "cannot connect to");
    assert_no_fact(&error);
    rig_start(rig, "");
    assert_ok(rig_sign_message(rig->client, &key, &error));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(test_remote_token_that_dies_is_found_again),
        RIG_TEST(test_module_with_an_instance_for_each_caller_works),
        RIG_TEST(test_token_whose_storage_vanishes_is_not_an_empty_token),
        RIG_TEST(test_fault_that_has_passed_fails_no_request),
        RIG_TEST(test_changed_pin_is_tried_once_and_a_new_file_is_picked_up),
        RIG_TEST(test_call_to_a_hung_token_ends_at_its_deadline),
        RIG_TEST(test_hung_token_does_not_keep_the_signer_from_stopping),
        RIG_TEST(test_call_that_never_returns_ends_the_signer),
        RIG_TEST(test_client_uses_whichever_socket_listens),
        RIG_TEST(test_client_survives_a_restart),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
