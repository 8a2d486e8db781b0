/* RFC 6492 3.7, rule by rule, and against libxml2's validator. */
#include <pthread.h>

#include "base/encoding.h"
#include "protocol/updown.h"
#include "support/unit.h"
#include "support/xml.h"

#define MESSAGE(type, payload)                                                             \
    "<message xmlns='http://www.apnic.net/specs/rescerts/up-down/' version='1' sender='s'" \
    " recipient='r' type='" type "'>\n" payload "\n</message>"
#define REQUESTED                                                  \
    " req_resource_set_as='4' req_resource_set_ipv4='10.0.0.0/24'" \
    " req_resource_set_ipv6='fc00::/8'"
#define CLASS                                                                               \
    "<class class_name='c' cert_url='rsync://h/i.cer' resource_set_as='1-5'"                \
    " resource_set_ipv4='10.0.0.0/8' resource_set_ipv6='fc00::/7'"                          \
    " resource_set_notafter='2030-01-02T03:04:05Z' suggested_sia_head='rsync://h/head/'>\n" \
    "<certificate cert_url='rsync://h/c.cer'" REQUESTED ">Y2VydGlm</certificate>\n"         \
    "<issuer>aXNzdWVy</issuer>\n</class>"
#define ROUNDS 10000
#define SKI "u-ycaZlOw_9Xa2UmsIIi6v_oEJo"
#define KEY "<key class_name='c' ski='" SKI "'/>"

static const char list[] = MESSAGE("list", "");
static const char list_response[] = MESSAGE("list_response", CLASS "\n" CLASS);
static const char issue[] =
    MESSAGE("issue", "<request class_name='c'" REQUESTED ">cmVxdWVz</request>");
static const char issue_response[] = MESSAGE("issue_response", CLASS);
static const char revoke[] = MESSAGE("revoke", KEY);
static const char revoke_response[] = MESSAGE("revoke_response", KEY);
static const char error_response[] = MESSAGE(
    "error_response", "<status>1201</status>\n<description xml:lang='en-US'>words</description>");

static const char *const samples[] = {
    list, list_response, issue, issue_response, revoke, revoke_response, error_response,
};

static struct arena arena;
static struct updown message;
static struct error error;

static int release(void **state)
{
    (void)state;
    arena_free(&arena);
    return 0;
}

static bool read_from(bool parent, const char *xml)
{
    return updown_read_envelope(bytes_of_text(xml), &arena, &message, &error) &&
           updown_read_payload(&message, parent, &arena, &error);
}

static bool read_with(const char *xml, const char *old, const char *new)
{
    return read_from(false, replaced(xml, old, new, &arena));
}

static void *read_samples(void *accepted)
{
    for (size_t i = 0; i < 50 * COUNT(samples); i++) {
        SCOPED(arena) own = {0};
        struct updown read;
        struct error fault;
        *(size_t *)accepted +=
            updown_read_envelope(bytes_of_text(samples[i % COUNT(samples)]), &own, &read, &fault) &&
            updown_read_payload(&read, i % 2, &own, &fault);
    }
    return NULL;
}

/* It runs first, so that the threads also race to compile the schemas. */
static void test_threads_share_the_schemas(void **state)
{
    (void)state;
    pthread_t threads[4];
    size_t accepted[COUNT(threads)] = {0};
    for (size_t i = 0; i < COUNT(threads); i++)
        assert_int_equal(pthread_create(&threads[i], NULL, read_samples, &accepted[i]), 0);
    for (size_t i = 0; i < COUNT(threads); i++) {
        pthread_join(threads[i], NULL);
        assert_int_equal(accepted[i], 50 * COUNT(samples));
    }
}

static const struct length_rule {
    const char *xml;
    const char *old; /* becomes `before`, the filler repeated, and its own last character */
    const char *before;
    const char *filler;
    size_t minimum;
    size_t maximum;
    const char *named;
} length_rules[] = {
    {list, "'s'", "'", "\u00E9", 1, 1024, "attribute sender of message"},
    {list, "'r'", "'  ", "\U0001F600", 1, 1024, "attribute recipient of message"},
    {issue, "'c'", "'", "&amp;", 1, 1024, "attribute class_name of request"},
    {issue, "'4'", "'", "1", 0, 512000, "attribute req_resource_set_as of request"},
    {issue, "'10.0.0.0/24'", "'", ".", 0, 512000, "attribute req_resource_set_ipv4 of request"},
    {issue, "'fc00::/8'", "'", "F", 0, 512000, "attribute req_resource_set_ipv6 of request"},
    {revoke, "'c'", "'", "c", 1, 1024, "attribute class_name of key"},
    {revoke, "'" SKI "'", "' ", "k", 27, 1024, "attribute ski of key"},
    {issue_response, "'c'", "'", "c", 1, 1024, "attribute class_name of class"},
    {issue_response, "'rsync://h/i.cer'", "'", " ", 10, 4096, "attribute cert_url of class"},
    {issue_response, "'rsync://h/c.cer'", "'", "u", 10, 4096, "attribute cert_url of certificate"},
    {issue_response, "'1-5'", "'", ",", 0, 512000, "attribute resource_set_as of class"},
    {issue_response, "'10.0.0.0/8'", "'", "/", 0, 512000, "attribute resource_set_ipv4 of class"},
    {issue_response, "'fc00::/7'", "'", ":", 0, 512000, "attribute resource_set_ipv6 of class"},
    {issue_response, "'rsync://h/head/'", "'rsync://", "h", 1, 1016, "suggested_sia_head of class"},
    {error_response, "words<", "", "\u00E9", 0, 1024, "element description"},
};

static bool read_length(const struct length_rule *rule, bool parent, size_t length)
{
    const char *new =
        arena_format(&arena, "%s%s%c", rule->before, repeated(rule->filler, length, &arena),
                     rule->old[strlen(rule->old) - 1]);
    return read_from(parent, replaced(rule->xml, rule->old, new, &arena));
}

static void test_text_lengths_are_exact(void **state)
{
    (void)state;
    for (size_t i = 0; i < 2 * COUNT(length_rules); i++) {
        const struct length_rule *rule = &length_rules[i / 2];
        bool parent = i % 2;
        assert_ok(read_length(rule, parent, rule->minimum));
        assert_ok(read_length(rule, parent, rule->maximum));
        assert_refused(read_length(rule, parent, rule->maximum + 1), rule->named);
        assert_non_null(strstr(error.text, "past the limit"));
        if (rule->minimum > 0)
            assert_refused(read_length(rule, parent, rule->minimum - 1), rule->named);
        arena_rewind(&arena, 0);
    }
}

static bool read_zeros(const char *xml, const char *old, size_t size)
{
    SCOPED(buffer) text = {0};
    base64_encode((struct bytes){arena_allocate(&arena, size, 1), size}, &text);
    return read_with(xml, old, buffer_text(&text));
}

static void test_base64_lengths_are_exact_and_count_bytes(void **state)
{
    (void)state;
    static const char *const places[][3] = {
        {issue_response, "Y2VydGlm", "line 3: element certificate: its length"},
        {issue_response, "aXNzdWVy", "line 4: element issuer: its length"},
        {issue, "cmVxdWVz", "line 2: element request: its length"},
    };
    for (size_t i = 0; i < COUNT(places); i++) {
        assert_refused(read_zeros(places[i][0], places[i][1], 3), places[i][2]);
        assert_refused(read_zeros(places[i][0], places[i][1], 512001), places[i][2]);
        assert_ok(read_zeros(places[i][0], places[i][1], 4));
        assert_ok(read_zeros(places[i][0], places[i][1], 512000));
    }
    assert_int_equal(message.csr.size, 512000);
}

static void test_base64_may_have_white_space_anywhere(void **state)
{
    (void)state;
    uint64_t seed = 3;
    for (int round = 0; round < 500; round++) {
        struct bytes bytes = bytes_of_text(awkward_text(&seed, 4, 60, &arena));
        SCOPED(buffer) packed = {0};
        SCOPED(buffer) spaced = {0};
        base64_encode(bytes, &packed);
        size_t width = 1 + seeded_next(&seed) % 20;
        for (size_t i = 0; i < packed.size; i++)
            buffer_format(&spaced, "%s%c", i % width ? "" : "\r\n\t ", packed.data[i]);
        assert_ok(read_with(issue, "cmVxdWVz", buffer_text(&spaced)));
        assert_true(bytes_equal(message.csr, bytes));
        arena_rewind(&arena, 0);
    }
}

static void test_each_fault_is_named(void **state)
{
    (void)state;
    static const char *const faults[][4] = {
        {list, "up-down/", "up-down",
         "message (namespace \"http://www.apnic.net/specs/rescerts/up-"},
        {list, "'1'", "'2'", "attribute version of message: \"2\" is not an integer from 1 to 1"},
        {list, " sender='s'", "", "RFC 6492 3.7: line 1: element message lacks attribute sender"},
        {list, " type='list'", "", "element message lacks attribute type"},
        {list, "'list'", "'List'", "attribute type of message: \"List\" is not allowed"},
        {list, " type", " colour='red' type", "attribute colour is not allowed in message"},
        {list, " type", " xml:lang='en' type", "attribute xml:lang is not allowed in message"},
        {list, " type", " xmlns:p='u:p' p:type='list' type", "attribute type (namespace \"u:p\")"},
        {list, "\n", "\n<extra/>", "line 2: element extra is not allowed here in message"},
        {list, "\n", "\nhello", "text \"hello\" is not allowed in message"},
        {list, "'list'", "'issue'", "element message lacks element request"},
        {issue, "'issue'", "'revoke'",
         "line 2: element request stands where message needs element key"},
        {issue, "<request", "<request xmlns=''", "element request (namespace \"\") stands where"},
        {issue, "<request", "<request x=''", "line 2: attribute x is not allowed in request"},
        {issue, "cmVxdWVz", "<extra/>", "element extra is not allowed here in request"},
        {issue, "</request>", "</request><request/>", "element request is not allowed here"},
        {issue, "'4'", "'AS4'", "req_resource_set_as of request: character \"A\" at position 1"},
        {issue, "'4'", "'4, 5'", "character \" \" at position 3"},
        {issue, "'4'", "'4\u0664'", "character U+0664 at position 2"},
        {issue, "'4'", "'4&#10;'", "character U+000A at position 2"},
        {issue, "10.0.0.0/24", "a", "attribute req_resource_set_ipv4 of request"},
        {issue, "fc00::/8", "::ffff:1.2.3.4/128", "attribute req_resource_set_ipv6 of request"},
        {issue, "cmVxdWVz", "cmVx*dWVz", "element request: character \"*\" is not base64"},
        {issue, "cmVxdWVz", "cmVx\u200BdWVz", "character U+200B is not base64"},
        {issue, "cmVxdWVz", "cmVxdWV", "cut short or wrongly padded"},
        {issue, "cmVxdWVz", "cmVxdWVz====", "cut short or wrongly padded"},
        {issue, "cmVxdWVz", "cmVxdQ==cmVx", "goes on after its padding"},
        {issue, "cmVxdWVz", "cmVxdR==", "spare bits"},
        {issue, "cmVxdWVz", "cmVxdWV=", "spare bits"},
        {revoke, "/>", ">x</key>", "text \"x\" is not allowed in key"},
        {issue_response, "</class>", "</class>" CLASS, "element class is not allowed here"},
        {issue_response, "<issuer>aXNzdWVy</issuer>", "", "element class lacks element issuer"},
        {issue_response, "</issuer>", "</issuer><certificate/>", "certificate is not allowed here"},
        {issue_response, " resource_set_as='1-5'", "", "class lacks attribute resource_set_as"},
        {issue_response, "01-02T", "02-30T", "resource_set_notafter of class: \"2030-02-30T"},
        {issue_response, "T03:04:05Z", "", "is not an xsd:dateTime"},
        {issue_response, "2030", "12030",
         "RFC 6492 3.3.2: line 2: attribute resource_set_notafter"},
        {issue_response, "rsync://h/head/", "https://h/", "does not fit the pattern rsync://.+"},
        {error_response, "1201", "0", "element status: \"0\" is not an integer from 1 to 9999"},
        {error_response, "1201", "10000", "element status"},
        {error_response, "1201", "18446744073709552817", "element status"},
        {error_response, " xml:lang='en-US'", "", "description lacks attribute xml:lang"},
        {error_response, "en-US", "en_US", "attribute xml:lang of description"},
    };
    for (size_t i = 0; i < COUNT(faults); i++) {
        assert_refused(read_with(faults[i][0], faults[i][1], faults[i][2]), faults[i][3]);
        assert_int_equal(error.class, ERROR_PEER);
    }
}

static void test_numbers_are_read_in_every_lexical_form(void **state)
{
    (void)state;
    assert_ok(read_with(list, "'1'", "' +0000000000000000000000000000001 '"));
    assert_ok(read_with(error_response, "1201", "\n +09999 "));
    assert_int_equal(message.status, 9999);
}

static void test_times_are_read_in_every_lexical_form(void **state)
{
    (void)state;
    static const char *const forms[] = {
        "2030-01-02T00:00:00Z",      " 2030-01-02T00:00:00 ", "2030-01-02T00:00:00.999Z",
        "2030-01-02T10:00:00+10:00", "2030-01-01T24:00:00Z",
    };
    for (size_t i = 0; i < COUNT(forms); i++) {
        assert_ok(read_with(issue_response, "2030-01-02T03:04:05Z", forms[i]));
        assert_int_equal(message.classes[0].not_after, 1893542400);
    }
}

static void test_uri_is_collapsed_before_its_pattern_applies(void **state)
{
    (void)state;
    assert_ok(read_with(issue_response, "rsync://h/head/", " rsync://h/head/ "));
    assert_refused(read_with(issue_response, "rsync://h/head/", "rsync:// "), "suggested_sia_head");
}

static void test_only_a_parent_may_write_as_krill_does(void **state)
{
    (void)state;
    static const char *const forms[][3] = {
        {error_response, " xml:lang='en-US'", ""},
        {issue_response, "10.0.0.0/8", "10.0.0.1, 10.1.0.0/16"},
        {issue_response, "fc00::/7", "::ffff:10.0.0.0/104, fc00::/7"},
        {issue_response, "1-5", "AS1, AS5-AS9"},
    };
    for (size_t i = 0; i < COUNT(forms); i++) {
        const char *xml = replaced(forms[i][0], forms[i][1], forms[i][2], &arena);
        assert_refused(read_from(false, xml), "RFC 6492 3.7");
        assert_ok(read_from(true, xml));
    }
    assert_string_equal(message.classes[0].resources.family[FAMILY_AS], "AS1, AS5-AS9");
    assert_refused(read_from(true, replaced(issue_response, "<class", "<class x=''", &arena)),
                   "attribute x is not allowed");
}

/* Deletes, repeats or replaces a piece that runs from one delimiter to a later one. */
static const char *mutated(const char *xml, uint64_t *seed)
{
    static const char key[] = KEY;
    static const char class[] = CLASS;
    static const char *const pieces[] = {"",
                                         "",
                                         "",
                                         " ",
                                         "0",
                                         "+",
                                         "-",
                                         "x",
                                         "=",
                                         "\u00E9",
                                         "&#9;",
                                         "<!---->",
                                         "<x/>",
                                         " x=''",
                                         key,
                                         class,
                                         "<status>1</status>",
                                         "list",
                                         "revoke",
                                         "<![CDATA[ ]]>",
                                         "<description/>"};
    static const char *const delimiters[] = {" >", "\n", "'", "<>", "0123456789:/TZ"};
    const char *set = delimiters[seeded_next(seed) % COUNT(delimiters)];
    const char *start = xml + seeded_next(seed) % strlen(xml);
    start += strcspn(start, set);
    start += *start && strchr("'>", *start) && *set != ' ';
    const char *end = *start && seeded_next(seed) % 4 ? start + 1 + strcspn(start + 1, set) : start;
    if (seeded_next(seed) % 8 == 0)
        return arena_format(&arena, "%.*s%s", (int)(end - xml), xml, start);
    return arena_format(&arena, "%.*s%s%s", (int)(start - xml), xml,
                        pieces[seeded_next(seed) % COUNT(pieces)], end);
}

static void test_verdicts_agree_with_libxml2s_validator(void **state)
{
    (void)state;
    uint64_t seed = 4;
    size_t accepted = 0;
    size_t invalid = 0;
    for (size_t round = 0; round < ROUNDS; round++) {
        const char *xml = mutated(samples[round % COUNT(samples)], &seed);
        bool ours = read_from(false, xml);
        accepted += ours;
        invalid += !ours && strstr(error.text, "RFC 6492 3.7");
        /* libxml2 passes over what is not base64 or not a namespace, and has no range of years. */
        bool stricter = !ours && (strstr(error.text, "is not base64") ||
                                  strstr(error.text, "xmlns") || strstr(error.text, "3.3.2"));
        if (!stricter && ours != libxml2_accepts("src/protocol/updown.rng", bytes_of_text(xml)))
            fail_msg("%s, unlike libxml2:\n%s", ours ? "accepted" : error.text, xml);
        arena_rewind(&arena, 0);
    }
    assert_in_range(accepted, ROUNDS / 10, ROUNDS);
    assert_in_range(invalid, ROUNDS / 10, ROUNDS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_threads_share_the_schemas),
        cmocka_unit_test(test_text_lengths_are_exact),
        cmocka_unit_test(test_base64_lengths_are_exact_and_count_bytes),
        cmocka_unit_test(test_base64_may_have_white_space_anywhere),
        cmocka_unit_test(test_each_fault_is_named),
        cmocka_unit_test(test_numbers_are_read_in_every_lexical_form),
        cmocka_unit_test(test_times_are_read_in_every_lexical_form),
        cmocka_unit_test(test_uri_is_collapsed_before_its_pattern_applies),
        cmocka_unit_test(test_only_a_parent_may_write_as_krill_does),
        cmocka_unit_test(test_verdicts_agree_with_libxml2s_validator),
    };
    return cmocka_run_group_tests(tests, NULL, release);
}
