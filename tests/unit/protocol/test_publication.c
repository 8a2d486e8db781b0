/* The XML of RFC 8181, and what the signer makes of it. */
#include "support/unit.h"

#include "protocol/content.h"
#include "protocol/publication.h"
#include "protocol/xml.h"
#include "support/xml.h"

#define SCHEMA "src/protocol/publication.rng"
#define VECTORS "publication/rfc8181/"
#define OPEN(type) "<msg xmlns='" PUBLICATION_NAMESPACE "' version='4' type='" type "'>"

static void test_public_samples_get_their_verdicts(void **state)
{
    (void)state;
    static const struct {
        const char *name;
        enum publication_type type;
        size_t count;
    } samples[] = {
        {"krill/list_reply.xml", PUBLICATION_LIST_REPLY, 4},
        {"krill/publish.xml", PUBLICATION_CHANGE, 5},
        {"krill/report_error_complex.xml", PUBLICATION_ERROR, 0},
        {"krill/report_error_minimal.xml", PUBLICATION_ERROR, 0},
        {"rpki-rs/error-reply.xml", PUBLICATION_ERROR, 0},
        {"rpki-rs/list-reply-empty-short.xml", PUBLICATION_LIST_REPLY, 0},
        {"rpki-rs/list-reply-empty.xml", PUBLICATION_LIST_REPLY, 0},
        {"rpki-rs/list-reply-single.xml", PUBLICATION_LIST_REPLY, 1},
        {"rpki-rs/list-reply.xml", PUBLICATION_LIST_REPLY, 2},
        {"rpki-rs/list.xml", PUBLICATION_LIST, 0},
        {"rpki-rs/publish-empty-short.xml", PUBLICATION_CHANGE, 0},
        {"rpki-rs/publish-empty.xml", PUBLICATION_CHANGE, 0},
        {"rpki-rs/publish-multi.xml", PUBLICATION_CHANGE, 3},
        {"rpki-rs/publish-single.xml", PUBLICATION_CHANGE, 1},
        {"rpki-rs/success-reply.xml", PUBLICATION_SUCCESS, 0},
    };
    assert_int_equal(xml_vector_count("publication/rfc8181"), COUNT(samples) + 1);
    SCOPED(arena) arena = {0};
    struct error error;
    struct publication message;
    for (size_t i = 0; i < COUNT(samples); i++) {
        SCOPED(buffer) xml = {0};
        vector_read(arena_format(&arena, VECTORS "%s", samples[i].name), &xml);
        assert_ok(publication_read(buffer_bytes(&xml), &arena, &message, &error));
        assert_int_equal(message.type, samples[i].type);
        assert_int_equal(message.count, samples[i].count);
        assert_true(libxml2_accepts(SCHEMA, buffer_bytes(&xml)));
    }
}

static void test_rpkid_samples_are_of_an_older_version(void **state)
{
    (void)state;
    SCOPED(buffer) xml = {0};
    vector_read(VECTORS "rpkid-publication-protocol-samples.xml", &xml);
    SCOPED(arena) arena = {0};
    struct error error;
    struct publication message;
    size_t count = 0;
    for (const char *at = buffer_text(&xml); (at = strstr(at, "<msg ")); at++, count++) {
        struct bytes one = {(const uint8_t *)at, (size_t)(strstr(at, "</msg>") - at) + 6};
        assert_refused(publication_read(one, &arena, &message, &error), "version");
    }
    assert_true(count > 2);
}

static void test_what_is_written_is_read_back(void **state)
{
    (void)state;
    uint64_t seed = 8181;
    for (int round = 0; round < 100; round++) {
        SCOPED(arena) arena = {0};
        SCOPED(buffer) xml = {0};
        struct error error;
        struct pdu pdus[4];
        struct publication read;
        struct publication query = {.pdus = pdus, .count = seeded_next(&seed) % 5};
        for (size_t i = 0; i < query.count; i++) {
            uint64_t kind = seeded_next(&seed) % 3;
            pdus[i] = (struct pdu){
                awkward_token(&seed, 20, &arena), "rsync://host/a&b.roa", kind ? "0aF" : NULL,
                kind < 2 ? bytes_of_text(awkward_text(&seed, 1, 90, &arena)) : (struct bytes){0}};
        }
        publication_write(&query, &xml);
        assert_true(libxml2_accepts(SCHEMA, buffer_bytes(&xml)));
        assert_ok(publication_read(buffer_bytes(&xml), &arena, &read, &error));
        assert_int_equal(read.count, query.count);
        for (size_t i = 0; i < query.count; i++) {
            assert_same_text(read.pdus[i].tag, pdus[i].tag);
            assert_same_text(read.pdus[i].uri, pdus[i].uri);
            assert_same_text(read.pdus[i].hash, pdus[i].hash);
            assert_true(bytes_equal(read.pdus[i].content, pdus[i].content));
        }
    }
}

static void test_every_error_code_is_read_back_with_plain_text(void **state)
{
    (void)state;
    for (enum publication_code code = 0; code <= PUBLICATION_OTHER_ERROR; code++) {
        SCOPED(arena) arena = {0};
        SCOPED(buffer) xml = {0};
        struct error error;
        struct publication reply = {.type = PUBLICATION_ERROR, .report = {code, "t", "a<\xC3\xA9"}};
        publication_write(&reply, &xml);
        assert_ok(publication_read(buffer_bytes(&xml), &arena, &reply, &error));
        assert_int_equal(reply.report.code, code);
        assert_same_text(reply.report.text, "a???");
    }
}

static void test_signer_picks_the_reader_by_the_root_namespace(void **state)
{
    (void)state;
    static const char *const good[] = {
        OPEN("query") "<list/></msg>",
        "<?xml version='1.0'?><!-- > --><p:msg xmlns:p='" PUBLICATION_NAMESPACE
        "' version='4' type='reply'/>",
    };
    static const char *const bad[][2] = {
        {OPEN("query") "<success/></msg>", "RFC 8181"},
        {OPEN("reply") "<success/><success/></msg>", "RFC 8181"},
        {OPEN("reply") "<list uri='a' hash='0'/><report_error error_code='xml_error'/></msg>",
         "RFC 8181"},
        {OPEN("reply") "<report_error error_code='meteor'/></msg>", "RFC 8181"},
        {"<msg note=\"xmlns='" PUBLICATION_NAMESPACE "'\"/>", "RFC 6492"},
        {"<!DOCTYPE msg>" OPEN("query") "</msg>", "DOCTYPE"},
        {"", "RFC 6492"},
    };
    struct error error;
    for (size_t i = 0; i < COUNT(good); i++)
        assert_ok(content_check(bytes_of_text(good[i]), &(bool){false}, &error));
    for (size_t i = 0; i < COUNT(bad); i++)
        assert_refused(content_check(bytes_of_text(bad[i][0]), &(bool){false}, &error), bad[i][1]);
}

static void test_message_past_the_node_limit_is_refused(void **state)
{
    (void)state;
    SCOPED(arena) arena = {0};
    struct error error;
    struct publication message;
    const char *xml = arena_format(&arena, OPEN("query") "%s</msg>",
                                   repeated("<a/>", LIMIT_PUBLICATION_NODES, &arena));
    assert_refused(publication_read(bytes_of_text(xml), &arena, &message, &error), "limit");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_public_samples_get_their_verdicts),
        cmocka_unit_test(test_rpkid_samples_are_of_an_older_version),
        cmocka_unit_test(test_what_is_written_is_read_back),
        cmocka_unit_test(test_every_error_code_is_read_back_with_plain_text),
        cmocka_unit_test(test_signer_picks_the_reader_by_the_root_namespace),
        cmocka_unit_test(test_message_past_the_node_limit_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
