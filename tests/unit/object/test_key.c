#include <openssl/core_names.h>
#include <openssl/err.h>
#include <openssl/x509.h>

#include "base/encoding.h"
#include "object/tal.h"
#include "support/keys.h"
#include "support/tamper.h"
#include "support/unit.h"

static void test_key_is_encoded_and_identified_as_openssl_does(void **state)
{
    (void)state;
    const struct test_key *key = test_key(0);
    BIGNUM *number = NULL;
    uint8_t modulus[260];
    static const uint8_t exponent[] = {0, 1, 0, 1};
    assert_int_equal(EVP_PKEY_get_bn_param(key->pair, OSSL_PKEY_PARAM_RSA_N, &number), 1);
    assert_int_equal(BN_bn2binpad(number, modulus, sizeof modulus), sizeof modulus);
    BN_free(number);
    SCOPED(buffer) encoded = {0};
    key_encode_rsa(BYTES_OF(modulus), BYTES_OF(exponent), &encoded);
    assert_true(bytes_equal(buffer_bytes(&encoded), key->public_key));

    struct key_id theirs;
    X509 *certificate = NEED(X509_new());
    assert_int_equal(X509_set_pubkey(certificate, key->pair), 1);
    assert_int_equal(X509_pubkey_digest(certificate, EVP_sha1(), theirs.bytes, NULL), 1);
    X509_free(certificate);
    assert_true(key_id_equal(&key->id, &theirs));
    theirs = (struct key_id){{0xAB, [19] = 0x0C}};
    assert_false(key_id_equal(&key->id, &theirs));
    assert_string_equal(key_id_text(&theirs).text, "AB0000000000000000000000000000000000000C");
}

static void test_only_the_right_key_and_data_verify(void **state)
{
    (void)state;
    struct error error;
    struct bytes data = bytes_of_text("data");
    struct bytes key = test_key(0)->public_key;
    SCOPED(buffer) made = {0};
    test_key_sign(test_key(0), data, &made);
    struct bytes signature = buffer_bytes(&made);
    assert_ok(key_verify(key, data, signature, &error));
    assert_refused(key_verify(test_key(1)->public_key, data, signature, &error), "not verify");
    assert_refused(key_verify(key, bytes_of_text("date"), signature, &error), "not verify");
    assert_refused(key_verify(key, data, (struct bytes){0}, &error), "not verify");
    assert_refused(key_verify(data, data, signature, &error), "not a SubjectPublicKeyInfo");
    assert_int_equal(ERR_peek_error(), 0);
}

/* RFC 8017 8.2.2(1) and 5.2.2(1). Each is the right number, modulo n. */
static void test_signature_of_another_length_or_past_the_modulus_is_refused(void **state)
{
    (void)state;
    struct error error;
    struct rsa_numbers numbers;
    struct bytes key = test_key(0)->public_key;
    size_t shorter = 0;
    size_t greater = 0;
    assert_ok(key_read_rsa(key, &numbers, &error));
    BIGNUM *modulus = NEED(BN_bin2bn(numbers.modulus.data, (int)numbers.modulus.size, NULL));
    for (uint32_t data = 0; !shorter || !greater; data++) {
        SCOPED(buffer) padded = {0};
        struct bytes signed_data = {(const uint8_t *)&data, sizeof data};
        uint8_t sum[256];
        buffer_add_byte(&padded, 0);
        test_key_sign(test_key(0), signed_data, &padded);
        assert_ok(key_verify(key, signed_data, (struct bytes){padded.data + 1, 256}, &error));
        assert_refused(key_verify(key, signed_data, buffer_bytes(&padded), &error), "not verify");
        if (padded.data[1] == 0 && ++shorter)
            assert_refused(
                key_verify(key, signed_data, (struct bytes){padded.data + 2, 255}, &error),
                "not verify");
        BIGNUM *number = NEED(BN_bin2bn(padded.data, (int)padded.size, NULL));
        assert_int_equal(BN_add(number, number, modulus), 1);
        if (BN_bn2binpad(number, sum, sizeof sum) > 0 && ++greater)
            assert_refused(key_verify(key, signed_data, BYTES_OF(sum), &error), "not verify");
        BN_free(number);
    }
    BN_free(modulus);
}

static void test_degenerate_numbers_verify_nothing(void **state)
{
    (void)state;
    static const size_t sizes[] = {0, 1, 8, 61, 62, 256, 2049};
    static uint8_t number[2049];
    struct error error;
    for (size_t i = 0; i < COUNT(sizes) * COUNT(sizes) * 3; i++) {
        SCOPED(buffer) key = {0};
        struct bytes modulus = {number, sizes[i / 3 % COUNT(sizes)]};
        memset(number, (int[]){0, 0xFE, 0xFF}[i % 3], sizeof number);
        key_encode_rsa(modulus, (struct bytes){number, sizes[i / 3 / COUNT(sizes)]}, &key);
        number[0] &= 0x7F;
        assert_refused(key_verify(buffer_bytes(&key), modulus, modulus, &error), "not verify");
    }
}

static void test_elliptic_key_loads_but_verifies_nothing(void **state)
{
    (void)state;
    struct error error;
    OWNED(EVP_PKEY) made = NEED(EVP_PKEY_Q_keygen(NULL, NULL, "EC", "P-256"));
    uint8_t der[91];
    uint8_t *cursor = der;
    assert_int_equal(i2d_PUBKEY(made, NULL), sizeof der);
    assert_int_equal(i2d_PUBKEY(made, &cursor), sizeof der);
    OWNED(EVP_PKEY) loaded = NULL;
    assert_ok(key_load(BYTES_OF(der), &loaded, &error));
    assert_int_equal(EVP_PKEY_eq(made, loaded), 1);
    assert_refused(key_verify(BYTES_OF(der), BYTES_OF(der), BYTES_OF(der), &error), "not an RSA");
}

static void test_keys_outside_the_profile_are_named(void **state)
{
    (void)state;
    static const struct tampering cases[] = {
        CHANGE("0203010001", "", "RFC 7935 3.1: the public key is not an RSAPublicKey"),
        CHANGE("0203010001", "020103", "exponent is not 65537"),
        CHANGE("0203010001", "020400010001", "not an RSAPublicKey in DER"),
        CHANGE("0500", "", "parameters are not NULL"),
        CHANGE("06092A864886F70D010101", "06092A864886F70D01010A", "is rsassaPss"),
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        SCOPED(buffer) key = {0};
        SCOPED(findings) findings = {0};
        tamper_apply(test_key(0)->public_key, (struct bytes){0}, &cases[i], &key);
        key_lint(buffer_bytes(&key), &findings);
        assert_verdict(cases[i].value, &findings, cases[i].finding);
    }
}

static void test_modulus_is_odd_and_has_2048_bits(void **state)
{
    (void)state;
    static const uint8_t exponent[] = {1, 0, 1};
    static const struct {
        uint8_t modulus[257];
        const char *finding;
    } cases[] = {
        {{0, 0x80, [256] = 1}, NULL},
        {{0, 0x7F, [256] = 1}, "has 2047 bits"},
        {{1, 0x00, [256] = 1}, "has 2049 bits"},
        {{0, 0x80, [256] = 2}, "even"},
        {{0}, "even"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        SCOPED(buffer) key = {0};
        SCOPED(findings) findings = {0};
        key_encode_rsa(BYTES_OF(cases[i].modulus), BYTES_OF(exponent), &key);
        key_lint(buffer_bytes(&key), &findings);
        assert_verdict("modulus", &findings, cases[i].finding);
    }
}

static void test_serials_are_positive_distinct_and_below_2_159(void **state)
{
    (void)state;
    struct serial previous = {0};
    for (int i = 0; i < 1000; i++) {
        struct serial serial = serial_random();
        assert_in_range(serial.bytes[0], 1, 0x7F);
        assert_memory_not_equal(serial.bytes, previous.bytes, sizeof serial.bytes);
        previous = serial;
    }
}

static void test_tal_has_uris_a_blank_line_and_the_key(void **state)
{
    (void)state;
    static const char *const uris[] = {"https://example.net/ta.cer",
                                       "rsync://example.net/r/ta.cer"};
    static const char head[] = "https://example.net/ta.cer\nrsync://example.net/r/ta.cer\n\n";
    struct error error;
    SCOPED(buffer) tal = {0};
    SCOPED(buffer) key = {0};
    tal_build(uris, COUNT(uris), test_key(0)->public_key, &tal);
    assert_memory_equal(tal.data, head, strlen(head));
    const char *body = buffer_text(&tal) + strlen(head);
    assert_int_equal(strcspn(body, "\n"), 64);
    assert_int_equal(tal.data[tal.size - 1], '\n');
    assert_ok(base64_decode(bytes_of_text(body), &key, &error));
    assert_true(bytes_equal(buffer_bytes(&key), test_key(0)->public_key));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_key_is_encoded_and_identified_as_openssl_does),
        cmocka_unit_test(test_only_the_right_key_and_data_verify),
        cmocka_unit_test(test_signature_of_another_length_or_past_the_modulus_is_refused),
        cmocka_unit_test(test_degenerate_numbers_verify_nothing),
        cmocka_unit_test(test_elliptic_key_loads_but_verifies_nothing),
        cmocka_unit_test(test_keys_outside_the_profile_are_named),
        cmocka_unit_test(test_modulus_is_odd_and_has_2048_bits),
        cmocka_unit_test(test_serials_are_positive_distinct_and_below_2_159),
        cmocka_unit_test(test_tal_has_uris_a_blank_line_and_the_key),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
