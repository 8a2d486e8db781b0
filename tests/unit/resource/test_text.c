#include "support/ranges.h"

#include <arpa/inet.h>

#include "resource/number.h"
#include "resource/range.h"
#include "resource/text.h"

static void test_operator_text_becomes_canonical(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"", ""},
        {" ,;\r\n", ""},
        {"2001:DB8::/32;192.0.2.0/24 AS64496", "AS64496, 192.0.2.0/24, 2001:db8::/32"},
        {"as1-5,\tAs7\r\nAS 9 - AS 11,", "AS1-AS5, AS7, AS9-AS11"},
        {"AS3 AS1 AS2 AS2-AS2", "AS1-AS3"},
        {"AS0, AS4294967295, AS064496", "AS0, AS64496, AS4294967295"},
        {"192.0.2.0 - 192.0.2.9", "192.0.2.0-192.0.2.9"},
        {"192.0.2.0-192.0.2.255", "192.0.2.0/24"},
        {"192.0.2.128/25 192.0.2.0 / 25", "192.0.2.0/24"},
        {"192.0.2.1, 2001:db8::1", "192.0.2.1/32, 2001:db8::1/128"},
        {"0.0.0.0/0 ::/0", "0.0.0.0/0, ::/0"},
        {"2001:0db8:0:0:0:0:0a00:0000/120", "2001:db8::a00:0/120"},
        {"::ffff:192.0.2.0/120", "::ffff:c000:200/120"},
        {"AS1\xC2\xA0\xE2\x80\x93\xC2\xA0"
         "AS5\xC2\xA0"
         "AS9",
         "AS1-AS5, AS9"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        SCOPED(resource_set) set = ranges_parse(cases[i][0]);
        assert_ranges(&set, cases[i][1]);
    }
}

static void test_bad_operator_text_is_refused_with_its_cause(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"AS1, 192.0.2.1/24",
         "\"192.0.2.1/24\": host bits are set; the prefix would be 192.0.2.0/24"},
        {"2001:db8::/16", "the prefix would be 2001::/16"},
        {"128.0.0.0/0", "the prefix would be 0.0.0.0/0"},
        {"010.0.0.0/8", "leading zeros"},
        {"10.0.0.0-10.0.0.010", "leading zeros"},
        {"10/8", "not a resource like"},
        {"10.1/16", "four numbers"},
        {"256.0.0.0/8", "four numbers"},
        {"192.0.2.0-9", "at the end of the range: an IPv4 address is four numbers"},
        {"192.0.2.0/33", "from 0 to 32"},
        {"192.0.2.0/", "from 0 to 32"},
        {"192.0.2.0/+24", "from 0 to 32"},
        {"192.0.2.0/255.255.255.0", "from 0 to 32"},
        {"10.0.0.0/8-9", "\"10.0.0.0/8-9\""},
        {"10.0.0.0/8 - 11.0.0.0/8", "not a resource like"},
        {"::/129", "from 0 to 128"},
        {"2001:db8:::/48", "not an IPv6 address"},
        {"fe80::1%eth0", "not an IPv6 address"},
        {"AS5-AS1", "\"AS5-AS1\": the range ends before it starts"},
        {"192.0.2.9 - 192.0.2.0", "ends before it starts"},
        {"::2-::1", "ends before it starts"},
        {"192.0.2.0-2001:db8::", "not an IPv4 address"},
        {"AS1-192.0.2.0", "at the end of the range"},
        {"AS4294967296", "the highest AS number is 4294967295"},
        {"AS18446744073709551617", "the highest AS number"},
        {"AS1.10", "no dot"},
        {"AS1/8", "no prefix length"},
        {"AS", "not an AS number"},
        {"AS1-", "not an AS number"},
        {"AS-1", "not an AS number"},
        {"AS1-2-3", "not an AS number"},
        {"AS1\n- AS5", "not a resource like"},
        {"AS64,496", "\"496\": not a resource like AS64496"},
        {"192.0.2.0 24", "\"24\": not a resource like"},
        {"inherit", "not a resource like"},
        {"AS1\xE2\x80\x8B", "\"AS1\\xE2\\x80\\x8B\""},
    };
    struct error error;
    SCOPED(resource_set) set = ranges_parse("AS7");
    for (size_t i = 0; i < COUNT(cases); i++) {
        assert_refused(resource_set_parse(cases[i][0], &set, &error), cases[i][1]);
        assert_int_equal(error.class, ERROR_PEER);
        assert_ranges(&set, "AS7");
    }
}

static void test_long_item_leaves_room_for_the_cause(void **state)
{
    (void)state;
    struct error error;
    SCOPED(resource_set) set = {0};
    SCOPED(buffer) text = {0};
    memset(buffer_extend(&text, 5000), 0xFF, 5000);
    assert_refused(resource_set_parse(buffer_text(&text), &set, &error), "...\": not a resource");
}

static void test_one_item_stands_alone(void **state)
{
    (void)state;
    struct error error;
    enum family family;
    struct range range;
    assert_ok(resource_item_parse(" as5 - 9 ", &family, &range, &error));
    assert_true(family == FAMILY_AS && range.first == 5 && range.last == 9);
    assert_refused(resource_item_parse("AS1, AS2", &family, &range, &error), "only one");
    assert_refused(resource_item_parse("", &family, &range, &error), "not a resource");
}

static void test_protocol_text_adds_to_the_set(void **state)
{
    (void)state;
    struct error error;
    SCOPED(resource_set) set = ranges_parse("AS2");
    assert_ok(resource_family_parse(FAMILY_AS, "456-789,123,1,500", &set, &error));
    assert_ok(
        resource_family_parse(FAMILY_IPV4, "192.0.2.66-192.0.2.76,192.0.2.0/26", &set, &error));
    assert_ok(resource_family_parse(FAMILY_IPV6, "2001:DB8::/48,2001:db8:2::-2001:db8:5::", &set,
                                    &error));
    assert_ok(resource_family_parse(FAMILY_IPV6, "", &set, &error));

    static const char *const expected[] = {"1-2,123,456-789", "192.0.2.0/26,192.0.2.66-192.0.2.76",
                                           "2001:db8::/48,2001:db8:2::-2001:db8:5::"};
    for (enum family family = 0; family < FAMILY_COUNT; family++) {
        SCOPED(buffer) text = {0};
        resource_family_format(&set, family, &text);
        assert_string_equal(buffer_text(&text), expected[family]);
    }
}

static void test_krill_parent_text_is_accepted(void **state)
{
    (void)state;
    struct error error;
    SCOPED(resource_set) set = {0};
    struct resource_text text = {{"AS1, AS5-AS9", "10.0.0.0/8, 192.0.2.1", "::1"}};
    assert_ok(resource_text_parse(&text, &set, &error));
    assert_ranges(&set, "AS1, AS5-AS9, 10.0.0.0/8, 192.0.2.1/32, ::1/128");
}

static void test_absent_family_is_all_and_empty_family_is_none(void **state)
{
    (void)state;
    struct error error;
    SCOPED(resource_set) set = ranges_parse("10.0.0.0/8");
    assert_ok(resource_text_parse(&(struct resource_text){{NULL, "", NULL}}, &set, &error));
    assert_ranges(&set, "AS0-AS4294967295, ::/0");
}

static void test_bad_protocol_text_changes_nothing(void **state)
{
    (void)state;
    struct error error;
    SCOPED(resource_set) set = ranges_parse("AS7");
    static const char *const lists[] = {",", "1,", ",1", "1,,2", "1 2", "1;2"};
    for (size_t i = 0; i < COUNT(lists); i++)
        assert_refused(resource_family_parse(FAMILY_AS, lists[i], &set, &error), "one comma");
    assert_refused(resource_family_parse(FAMILY_AS, "1,-", &set, &error), "not an AS number");
    assert_refused(resource_family_parse(FAMILY_IPV4, "::/0", &set, &error), "not an IPv4");
    assert_refused(resource_family_parse(FAMILY_IPV6, "0.0.0.0/0", &set, &error), "not an IPv6");
    assert_refused(resource_text_parse(&(struct resource_text){{"1", "10.0.0.1/8"}}, &set, &error),
                   "host bits");
    assert_ranges(&set, "AS7");
}

/* inet_ntop follows RFC 5952 too, but for the dotted forms that it gives to some addresses. */
static void test_ipv6_text_is_canonical_for_every_pattern_of_zero_groups(void **state)
{
    (void)state;
    for (unsigned pattern = 0; pattern < 256; pattern++) {
        resource_number address = 0;
        for (unsigned group = 0; group < 8; group++)
            address = address << 16 | (pattern >> group & 1 ? 0xABCDU >> 4 * (group % 4) : 0);
        uint8_t bytes[16];
        char expected[INET6_ADDRSTRLEN];
        resource_number_store(address, bytes, sizeof bytes);
        assert_non_null(inet_ntop(AF_INET6, bytes, expected, sizeof expected));

        SCOPED(buffer) text = {0};
        resource_number_format(FAMILY_IPV6, address, &text);
        if (strchr(expected, '.'))
            assert_string_equal(buffer_text(&text), pattern >> 7 ? "::ab:a" : "::ab:0");
        else
            assert_string_equal(buffer_text(&text), expected);
    }
}

static void test_random_sets_survive_both_texts(void **state)
{
    (void)state;
    struct error error;
    uint64_t seed = 2;
    for (int round = 0; round < 2000; round++) {
        SCOPED(resource_set) set = ranges_random(&seed);
        SCOPED(buffer) text = {0};
        resource_set_format(&set, &text);
        SCOPED(resource_set) again = ranges_parse(buffer_text(&text));
        assert_same_ranges(&again, &set);

        resource_set_free(&again);
        for (enum family family = 0; family < FAMILY_COUNT; family++) {
            /* The patterns of RFC 6492 3.7. */
            static const char *const alphabets[] = {"-,0123456789", "-,/.0123456789",
                                                    "-,/:0123456789abcdef"};
            buffer_truncate(&text, 0);
            resource_family_format(&set, family, &text);
            assert_int_equal(strspn(buffer_text(&text), alphabets[family]), text.size);
            assert_ok(resource_family_parse(family, buffer_text(&text), &again, &error));
        }
        assert_same_ranges(&again, &set);
    }
}

static void test_jumbled_text_is_refused_or_has_a_canonical_form(void **state)
{
    (void)state;
    static const char *const pieces[] = {"AS", "as1", "7",        "10.0.0.0", "::", "/",
                                         "/8", "-",   " ",        ",",        "\n", ".",
                                         ":",  "0",   "\xC2\xA0", "\xC2"};
    struct error error;
    uint64_t seed = 3;
    int accepted = 0;
    for (int round = 0; round < 20000; round++) {
        SCOPED(buffer) text = {0};
        for (uint64_t count = seeded_next(&seed) % 7; count > 0; count--)
            buffer_add_text(&text, pieces[seeded_next(&seed) % COUNT(pieces)]);
        OWNED(char) exact = string_copy(buffer_text(&text));
        SCOPED(resource_set) set = {0};
        if (!resource_set_parse(exact, &set, &error) &&
            !resource_family_parse((unsigned)round % FAMILY_COUNT, exact, &set, &error)) {
            assert_int_equal(error.text[0], '"');
            continue;
        }
        accepted += !resource_set_is_empty(&set);
        buffer_truncate(&text, 0);
        resource_set_format(&set, &text);
        SCOPED(resource_set) again = ranges_parse(buffer_text(&text));
        assert_same_ranges(&again, &set);
    }
    assert_true(accepted > 500);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_operator_text_becomes_canonical),
        cmocka_unit_test(test_bad_operator_text_is_refused_with_its_cause),
        cmocka_unit_test(test_long_item_leaves_room_for_the_cause),
        cmocka_unit_test(test_one_item_stands_alone),
        cmocka_unit_test(test_protocol_text_adds_to_the_set),
        cmocka_unit_test(test_krill_parent_text_is_accepted),
        cmocka_unit_test(test_absent_family_is_all_and_empty_family_is_none),
        cmocka_unit_test(test_bad_protocol_text_changes_nothing),
        cmocka_unit_test(test_ipv6_text_is_canonical_for_every_pattern_of_zero_groups),
        cmocka_unit_test(test_random_sets_survive_both_texts),
        cmocka_unit_test(test_jumbled_text_is_refused_or_has_a_canonical_form),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
