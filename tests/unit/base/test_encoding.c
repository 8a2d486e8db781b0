#include "support/unit.h"

#include "base/encoding.h"

typedef void encoder(struct bytes bytes, struct buffer *out);
typedef bool decoder(struct bytes text, struct buffer *out, struct error *error);

static bool hex_decode_bytes(struct bytes text, struct buffer *out, struct error *error)
{
    return hex_decode((const char *)text.data, out, error);
}

static void percent_encode_bytes(struct bytes text, struct buffer *out)
{
    percent_encode((const char *)text.data, out);
}

/* These two also check that what was in the buffer stays. */
static void assert_decodes(decoder *decode, const char *text, const char *plain)
{
    struct error error;
    SCOPED(buffer) out = {0};
    buffer_add_text(&out, "+");
    assert_ok(decode(bytes_of_text(text), &out, &error));
    assert_int_equal(out.data[0], '+');
    assert_int_equal(out.size, 1 + strlen(plain));
    assert_string_equal(buffer_text(&out) + 1, plain);
}

static void assert_pair(encoder *encode, decoder *decode, const char *plain, const char *text)
{
    SCOPED(buffer) out = {0};
    buffer_add_text(&out, "+");
    encode(bytes_of_text(plain), &out);
    assert_int_equal(out.data[0], '+');
    assert_string_equal(buffer_text(&out) + 1, text);
    assert_decodes(decode, text, plain);
}

static void assert_undecodable(decoder *decode, const char *text, const char *words)
{
    struct error error;
    SCOPED(buffer) out = {0};
    assert_refused(decode(bytes_of_text(text), &out, &error), words);
}

static void test_examples_of_rfc_4648_hold(void **state)
{
    (void)state;
    static const char *const cases[][4] = {
        {"", "", "", ""},
        {"f", "Zg==", "Zg", "66"},
        {"fo", "Zm8=", "Zm8", "666F"},
        {"foobar", "Zm9vYmFy", "Zm9vYmFy", "666F6F626172"},
        {"\xFB\xFF", "+/8=", "-_8", "FBFF"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        assert_pair(base64_encode, base64_decode, cases[i][0], cases[i][1]);
        assert_pair(base64url_encode, base64url_decode, cases[i][0], cases[i][2]);
        assert_pair(hex_encode, hex_decode_bytes, cases[i][0], cases[i][3]);
    }
}

static void test_random_bytes_survive_each_encoding(void **state)
{
    (void)state;
    encoder *const encoders[] = {base64_encode, base64url_encode, hex_encode};
    decoder *const decoders[] = {base64_decode, base64url_decode, hex_decode_bytes};
    struct error error;
    uint64_t seed = 6;
    for (size_t round = 0; round < 900; round++) {
        SCOPED(buffer) plain = {0};
        SCOPED(buffer) text = {0};
        SCOPED(buffer) again = {0};
        while (plain.size < round / 3)
            buffer_add_byte(&plain, (uint8_t)seeded_next(&seed));
        encoders[round % 3](buffer_bytes(&plain), &text);
        assert_ok(decoders[round % 3](buffer_bytes(&text), &again, &error));
        assert_true(bytes_equal(buffer_bytes(&again), buffer_bytes(&plain)));
    }
}

static void test_base64_skips_white_space_and_nothing_else(void **state)
{
    (void)state;
    assert_decodes(base64_decode, "\r\n Zm\t9v\nZg=\n=\n", "foof");
    assert_undecodable(base64_decode, "Zm9v-AAA", "byte 0x2D at offset 4");
    assert_undecodable(base64_decode, "Zm9v\xC2\xA0", "byte 0xC2");
    assert_undecodable(base64_decode, "Zg==Zg==", "after its padding");
    assert_undecodable(base64_decode, "Zg", "cut short");
    assert_undecodable(base64_decode, "Z===", "wrongly padded");
}

static void test_base64url_has_all_of_its_padding_or_none(void **state)
{
    (void)state;
    assert_decodes(base64url_decode, "Zg==", "f");
    assert_undecodable(base64url_decode, "Zg=", "wrongly padded");
    assert_undecodable(base64url_decode, "Zm9vY", "cut short");
    assert_undecodable(base64url_decode, "+/8", "URL-safe");
    assert_undecodable(base64url_decode, "Zm 9v", "URL-safe");
}

static void test_hex_is_whole_pairs_in_either_case(void **state)
{
    (void)state;
    assert_decodes(hex_decode_bytes, "aBcD", "\xAB\xCD");
    assert_undecodable(hex_decode_bytes, "ABC", "not pairs");
    assert_undecodable(hex_decode_bytes, "0x10", "not pairs");
}

static void test_percent_encoding_spares_only_the_unreserved(void **state)
{
    (void)state;
    assert_pair(percent_encode_bytes, percent_decode, "a/Z 9%-._~\xE9", "a%2FZ%209%25-._~%E9");
    assert_decodes(percent_decode, "+%2f%252F", "+/%2F");
    static const char *const bad[] = {"%", "%2", "%2G", "a%00"};
    for (size_t i = 0; i < COUNT(bad); i++)
        assert_undecodable(percent_decode, bad[i], "percent-encoding");
}

static void test_printable_text_has_no_control_or_high_bytes(void **state)
{
    (void)state;
    SCOPED(buffer) out = {0};
    printable_encode("a <\n\x1B\x7F\xE9~", "<", &out);
    assert_string_equal(buffer_text(&out), "a \\x3C\\x0A\\x1B\\x7F\\xE9~");
}

static void test_decimal_is_digits_alone_up_to_its_maximum(void **state)
{
    (void)state;
    int64_t value;
    assert_true(decimal_decode("0255", 255, &value) && value == 255);
    assert_false(decimal_decode("256", 255, &value));
    assert_true(decimal_decode("9223372036854775807", INT64_MAX, &value) && value == INT64_MAX);
    static const char *const bad[] = {
        "", "-1", "+1", " 1", "1 ", "1.0", "1e3", "9223372036854775808", "18446744073709551617"};
    for (size_t i = 0; i < COUNT(bad); i++)
        assert_false(decimal_decode(bad[i], INT64_MAX, &value));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_examples_of_rfc_4648_hold),
        cmocka_unit_test(test_random_bytes_survive_each_encoding),
        cmocka_unit_test(test_base64_skips_white_space_and_nothing_else),
        cmocka_unit_test(test_base64url_has_all_of_its_padding_or_none),
        cmocka_unit_test(test_hex_is_whole_pairs_in_either_case),
        cmocka_unit_test(test_percent_encoding_spares_only_the_unreserved),
        cmocka_unit_test(test_printable_text_has_no_control_or_high_bytes),
        cmocka_unit_test(test_decimal_is_digits_alone_up_to_its_maximum),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
