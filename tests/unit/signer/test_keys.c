/* Lasting keys in the token, and one-time keys. */
#include <signal.h>

#include "support/signer_rig.h"

static void test_key_is_sensitive_and_for_signing_alone(void **state)
{
    struct rig *rig = *state;
    rig_start(rig, "");
    struct rig_key key = rig_create_key(rig, KEY_RESOURCE_CA);
    const char *listing = rig_tool(rig, "--list-objects", "--type", "privkey");
    assert_non_null(strcasestr(listing, key_id_text(&key.id).text));
    assert_non_null(strstr(listing, " hawser-resource-ca\n"));
    assert_non_null(strstr(listing, " sign\n"));
    assert_non_null(strstr(listing, " sensitive, always sensitive, never extractable, local\n"));
    assert_null(strstr(listing, "decrypt"));
}

static void test_unknown_purpose_makes_no_key(void **state)
{
    struct rig *rig = *state;
    SCOPED(buffer) key = {0};
    struct error error;
    rig_start(rig, "");
    assert_refused(signer_create_key(rig->client, 0, &key, &error), "no key purpose 0");
    assert_refused(signer_create_key(rig->client, 5, &key, &error), "no key purpose 5");
    assert_null(strstr(rig_tool(rig, "--list-objects"), "Key Object"));
}

static void test_key_and_purpose_outlive_the_signer(void **state)
{
    struct rig *rig = *state;
    struct error error;
    rig_start(rig, "");
    struct rig_key messenger = rig_create_key(rig, KEY_BPKI_MESSAGE);
    struct rig_key responder = rig_create_key(rig, KEY_OCSP);
    assert_int_equal(rig_stop(rig, SIGKILL), 128 + SIGKILL);
    rig_start(rig, "");
    assert_ok(rig_sign_message(rig->client, &messenger, &error));
    assert_refused(rig_sign_message(rig->client, &responder, &error), "hawser-ocsp key signs no");
}

static void test_destroyed_key_is_gone_and_others_stay(void **state)
{
    struct rig *rig = *state;
    struct error error;
    rig_start(rig, "");
    struct rig_key gone = rig_create_key(rig, KEY_BPKI_MESSAGE);
    struct rig_key kept = rig_create_key(rig, KEY_BPKI_MESSAGE);
    assert_ok(signer_destroy_key(rig->client, &gone.id, &error));
    assert_ok(signer_destroy_key(rig->client, &gone.id, &error));
    assert_null(strcasestr(rig_tool(rig, "--list-objects"), key_id_text(&gone.id).text));
    assert_refused(rig_sign_message(rig->client, &gone, &error), "no such key");
    assert_int_equal(error.class, ERROR_TEMPORARY);
    assert_ok(rig_sign_message(rig->client, &kept, &error));
}

static void test_two_signers_share_one_token(void **state)
{
    struct rig *rig = *state;
    struct rig other = {.folder = rig->folder, .softhsm = rig->softhsm};
    struct error error;
    other.client = signer_new(&other.config);
    rig_start(rig, "");
    rig_start(&other, arena_format(&rig->arena, "socket = %s/other.sock", rig->folder));

    struct rig_key key = rig_create_key(&other, KEY_BPKI_MESSAGE);
    assert_ok(rig_sign_message(rig->client, &key, &error));
    assert_ok(signer_destroy_key(other.client, &key.id, &error));
    assert_refused(rig_sign_message(rig->client, &key, &error), "no such key");

    assert_int_equal(rig_stop(&other, SIGTERM), 0);
    signer_free(other.client);
    config_free(&other.config);
    arena_free(&other.arena);
}

static struct rig_key foreign_key(struct rig *rig, uint8_t number, const char *label,
                                  const char *option)
{
    struct rig_key key = {.id = {{number}}};
    rig_tool(rig, "--keypairgen", "--key-type", "rsa:2048", "--label", label, "--id",
             key_id_text(&key.id).text, "--usage-sign", option);
    return key;
}

static void test_keys_that_others_put_in_the_token_are_left_alone(void **state)
{
    struct rig *rig = *state;
    struct error error;
    struct rig_key dnssec = foreign_key(rig, 1, "dnssec", NULL);
    struct rig_key loose = foreign_key(rig, 2, "hawser-bpki-message", "--extractable");
    struct rig_key misnamed = {.id = {{3}}};
    rig_start(rig, "");
    struct rig_key renamed = rig_create_key(rig, KEY_BPKI_MESSAGE);
    rig_tool(rig, "--type", "privkey", "--id", key_id_text(&renamed.id).text, "--set-id",
             key_id_text(&misnamed.id).text);
    assert_refused(rig_sign_message(rig->client, &dnssec, &error), "not Hawser's");
    assert_refused(signer_destroy_key(rig->client, &dnssec.id, &error), "not Hawser's");
    assert_non_null(strstr(rig_tool(rig, "--list-objects", "--type", "privkey"), "dnssec"));
    assert_refused(rig_sign_message(rig->client, &loose, &error), "is extractable");
    assert_refused(rig_sign_message(rig->client, &misnamed, &error), "another key has its CKA_ID");
}

static bool sign_manifest(struct rig *rig, const struct rig_key *ca, struct bytes ee_key,
                          struct error *error)
{
    SCOPED(buffer) der = {0};
    SCOPED(signed_object) object = {0};
    SCOPED(findings) findings = {0};
    struct rig_manifest manifest = rig_manifest(rig, ca, ee_key);
    TRY(signer_sign_object(rig->client, &ca->id, rig_certificate(rig, &manifest.ee), &manifest.spec,
                           &der, error));
    TRY(signed_object_parse(buffer_bytes(&der), &object, error));
    assert_true(bytes_equal(object.content, manifest.spec.content));
    assert_true(bytes_equal(object.ee.public_key, ee_key));
    signed_object_lint(&object, &findings);
    return findings_pass(&findings, error) && signed_object_verify(&object, error) &&
           key_verify(ca->public_key, object.ee.tbs, object.ee.signature, error);
}

static void assert_each_key_signs_once(struct rig *rig)
{
    struct error error;
    struct rig_key ca = rig_create_key(rig, KEY_RESOURCE_CA);
    struct bytes first = rig_reserve_key(rig);
    assert_ok(sign_manifest(rig, &ca, first, &error));
    assert_refused(sign_manifest(rig, &ca, first, &error), "no reserved key");
    struct bytes second = rig_reserve_key(rig);
    assert_refused(sign_manifest(rig, &ca, first, &error), "does not hold the reserved key");
    assert_refused(sign_manifest(rig, &ca, second, &error), "no reserved key");
    assert_int_equal(rig_status(rig).signatures, 2);
}

static void test_caller_makes_its_own_key_when_the_pool_is_empty(void **state)
{
    rig_start(*state, "pool_size = 0");
    assert_each_key_signs_once(*state);
}

static void test_pool_fills_and_refills(void **state)
{
    rig_start(*state, "pool_size = 2");
    assert_int_equal(rig_status(*state).pool_size, 2);
    assert_soon(rig_status(*state).pool_ready == 2);
    assert_each_key_signs_once(*state);
    assert_soon(rig_status(*state).pool_ready == 2);
}

static void test_one_time_keys_in_the_token_are_destroyed_and_never_stored(void **state)
{
    struct rig *rig = *state;
    rig_start(rig, arena_format(&rig->arena, "one_time_keys = token\npool_size = 1\n%s",
                                rig_start_remote(rig)));
    assert_each_key_signs_once(rig);
    assert_soon(rig_status(rig).pool_ready == 1);
    assert_int_equal(rig_logged(rig, ": C_GenerateKeyPair"), 1 + 3);
    assert_int_equal(rig_logged(rig, ": C_DestroyObject"), 3 + 2); /* public, spent */
    assert_null(strstr(rig_tool(rig, "--list-objects"), "one-time"));
}

static void test_one_time_keys_lost_with_the_token_are_replaced(void **state)
{
    struct rig *rig = *state;
    struct error error;
    rig_start(rig, arena_format(&rig->arena, "one_time_keys = token\npool_size = 1\n%s",
                                rig_start_remote(rig)));
    struct rig_key ca = rig_create_key(rig, KEY_RESOURCE_CA);
    struct bytes lost = rig_reserve_key(rig);
    assert_soon(rig_status(rig).pool_ready == 1);
    rig_signal_remote(rig, SIGKILL);
    rig_start_remote(rig);
    assert_refused(sign_manifest(rig, &ca, lost, &error), "lost in a token fault");
    assert_int_equal(error.class, ERROR_TEMPORARY);
    assert_ok(sign_manifest(rig, &ca, rig_reserve_key(rig), &error));
}

static void test_reserved_key_does_not_outlive_the_signer(void **state)
{
    struct rig *rig = *state;
    struct error error;
    rig_start(rig, "");
    struct rig_key ca = rig_create_key(rig, KEY_RESOURCE_CA);
    struct bytes lost = rig_reserve_key(rig);
    assert_int_equal(rig_stop(rig, SIGTERM), 0);
    rig_start(rig, "");
    assert_false(sign_manifest(rig, &ca, lost, &error));
    assert_int_equal(error.class, ERROR_TEMPORARY);
    assert_ok(sign_manifest(rig, &ca, rig_reserve_key(rig), &error));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(test_key_is_sensitive_and_for_signing_alone),
        RIG_TEST(test_unknown_purpose_makes_no_key),
        RIG_TEST(test_key_and_purpose_outlive_the_signer),
        RIG_TEST(test_destroyed_key_is_gone_and_others_stay),
        RIG_TEST(test_two_signers_share_one_token),
        RIG_TEST(test_keys_that_others_put_in_the_token_are_left_alone),
        RIG_TEST(test_caller_makes_its_own_key_when_the_pool_is_empty),
        RIG_TEST(test_pool_fills_and_refills),
        RIG_TEST(test_one_time_keys_in_the_token_are_destroyed_and_never_stored),
        RIG_TEST(test_one_time_keys_lost_with_the_token_are_replaced),
        RIG_TEST(test_reserved_key_does_not_outlive_the_signer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
