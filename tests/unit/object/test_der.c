#include <openssl/asn1.h>

#include "object/der.h"
#include "support/tamper.h"
#include "support/unit.h"

static void test_each_departure_from_der_is_named(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"", "no bytes"},
        {"30", "cut short"},
        {"3003 0201", "cut short"},
        {"3002 0201 00", "cut short at byte 2"},
        {"0488 FFFFFFFFFFFFFFFF", "cut short"},
        {"0489 010000000000000000", "cut short"},
        {"3080 0000", "indefinite"},
        {"0481 01 00", "length is padded"},
        {"1F22 00", "more than one octet"},
        {"3002 0000", "end-of-contents"},
        {"0500 00", "trailing bytes from byte 2"},
        {"0500 0500", "trailing bytes"},
        {"0101 01", "BOOLEAN"},
        {"0100", "BOOLEAN"},
        {"0200", "INTEGER is empty"},
        {"0202 007F", "INTEGER is padded"},
        {"0202 FF80", "INTEGER is padded"},
        {"0A02 0001", "is padded"},
        {"0300", "unused bits"},
        {"0301 01", "unused bits"},
        {"0302 0800", "unused bits"},
        {"0302 0101", "unused bit set"},
        {"0501 00", "NULL has content"},
        {"0600", "IDENTIFIER is cut short"},
        {"0602 2A81", "IDENTIFIER is cut short"},
        {"0603 2A8001", "IDENTIFIER is padded"},
        {"2403 040100", "string is constructed"},
        {"1000", "is primitive"},
        {"3106 020102 020101", "SET is not sorted at byte 5"},
        {"A004 0202 0001", "INTEGER is padded"},
        {"170B 323530313031303030305A", "a time"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        struct error error;
        SCOPED(buffer) der = {0};
        tamper_hex(cases[i][0], &der);
        assert_refused(der_check(buffer_bytes(&der), &error), cases[i][1]);
    }
}

static void test_der_at_the_edges_passes(void **state)
{
    (void)state;
    static const char *const cases[] = {
        "3000",          "0202 0080",          "0202 FF7F",          "0301 00",   "0302 0780",
        "0604 2A818001", "3106 020101 020101", "3006 020102 020101", "8002 0001", "3004 3000 3000",
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        struct error error;
        SCOPED(buffer) der = {0};
        tamper_hex(cases[i], &der);
        assert_ok(der_check(buffer_bytes(&der), &error));
    }
}

static void test_nesting_is_bounded(void **state)
{
    (void)state;
    struct error error;
    SCOPED(buffer) der = {0};
    for (int depth = 0; depth <= 32; depth++) {
        SCOPED(buffer) inner = TAKE(der);
        der_add(&der, DER_SEQUENCE, buffer_bytes(&inner));
        if (depth < 32)
            assert_ok(der_check(buffer_bytes(&der), &error));
    }
    assert_refused(der_check(buffer_bytes(&der), &error), "nested too deeply");
}

static void test_lengths_are_written_minimally(void **state)
{
    (void)state;
    static const size_t cases[][2] = {{0, 2}, {127, 2}, {128, 3}, {255, 3}, {256, 4}, {65536, 5}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        struct error error;
        SCOPED(buffer) content = {0};
        SCOPED(buffer) der = {0};
        for (size_t k = 0; k < cases[i][0]; k++)
            buffer_add_byte(&content, (uint8_t)k);
        der_add(&der, DER_OCTET_STRING, buffer_bytes(&content));
        assert_int_equal(der.size, cases[i][0] + cases[i][1]);
        struct bytes rest = buffer_bytes(&der);
        struct der_item item;
        assert_ok(der_check(rest, &error));
        assert_false(der_take(&rest, DER_SEQUENCE, &item));
        assert_true(der_take(&rest, DER_OCTET_STRING, &item));
        assert_true(bytes_equal(item.content, buffer_bytes(&content)));
    }
}

static void assert_same_as_openssl(const struct buffer *ours, ASN1_STRING *theirs,
                                   const ASN1_ITEM *type)
{
    uint8_t *der = NULL;
    assert_int_equal(ASN1_item_i2d((ASN1_VALUE *)theirs, &der, type), ours->size);
    assert_memory_equal(der, ours->data, ours->size);
    OPENSSL_free(der);
    ASN1_STRING_free(theirs);
}

static void test_numbers_are_written_as_openssl_writes_them(void **state)
{
    (void)state;
    uint64_t seed = 1;
    for (unsigned i = 0; i < 2000; i++) {
        uint64_t number = seeded_next(&seed) >> i % 64;
        SCOPED(buffer) der = {0};
        der_add_number(&der, number);
        ASN1_INTEGER *integer = NEED(ASN1_INTEGER_new());
        assert_int_equal(ASN1_INTEGER_set_uint64(integer, number), 1);
        assert_same_as_openssl(&der, integer, ASN1_ITEM_rptr(ASN1_INTEGER));
    }
}

static void test_times_are_written_as_openssl_writes_them_and_read_back(void **state)
{
    (void)state;
    static const time_t edges[] = {-631152001, -631152000, 0, 2524607999, 2524608000, 253402300799};
    uint64_t seed = 2;
    for (size_t i = 0; i < 2000; i++) {
        time_t time = i < COUNT(edges) ? edges[i] : (time_t)(seeded_next(&seed) % 5000000000);
        SCOPED(buffer) der = {0};
        assert_true(der_time_fits(time));
        der_add_time(&der, der_time_tag(time), time);
        assert_same_as_openssl(&der, ASN1_TIME_set(NULL, time), ASN1_ITEM_rptr(ASN1_TIME));
        struct bytes rest = buffer_bytes(&der);
        struct der_item item;
        time_t read = 0;
        assert_true(der_next(&rest, &item) && der_read_time(&item, &read));
        assert_int_equal(read, time);
    }
    assert_false(der_time_fits(253402300800));
}

static void test_impossible_times_are_not_read(void **state)
{
    (void)state;
    static const char *const cases[] = {
        "20250229000000Z", "20251301000000Z", "20250100000000Z",   "20250101240000Z",
        "20250101006000Z", "20250101000060Z", "20250101000000.5Z", "20250101000000+0100",
        "202501010000000", "2025010100000 Z", "250101000000Z",     "",
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        struct der_item item = {.tag = DER_GENERALIZED_TIME, .content = bytes_of_text(cases[i])};
        time_t time;
        assert_false(der_read_time(&item, &time));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_each_departure_from_der_is_named),
        cmocka_unit_test(test_der_at_the_edges_passes),
        cmocka_unit_test(test_nesting_is_bounded),
        cmocka_unit_test(test_lengths_are_written_minimally),
        cmocka_unit_test(test_numbers_are_written_as_openssl_writes_them),
        cmocka_unit_test(test_times_are_written_as_openssl_writes_them_and_read_back),
        cmocka_unit_test(test_impossible_times_are_not_read),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
