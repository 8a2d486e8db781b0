#include "base/limits.h"
#include "object/certificate.h"
#include "protocol/updown.h"
#include "support/unit.h"
#include "support/xml.h"

#define NAMESPACE "http://www.apnic.net/specs/rescerts/up-down/"
#define SCHEMA "src/protocol/updown.rng"
#define SKI "u-ycaZlOw_9Xa2UmsIIi6v_oEJo"

static struct arena arena;
static struct updown message;
static struct error error;

static int release(void **state)
{
    (void)state;
    arena_free(&arena);
    return 0;
}

static bool read_envelope(const char *xml)
{
    return updown_read_envelope(bytes_of_text(xml), &arena, &message, &error);
}

static bool read_all(const char *xml)
{
    return read_envelope(xml) && updown_read_payload(&message, false, &arena, &error);
}

static const char *enveloped(const char *type, const char *payload)
{
    return arena_format(&arena,
                        "<message xmlns='" NAMESPACE "' version='1' sender='s' recipient='r'"
                        " type='%s'>%s</message>",
                        type, payload);
}

static const char *written(const struct updown *source)
{
    struct buffer out = {0};
    updown_write(source, &out);
    return (const char *)arena_take(&arena, &out).data;
}

static const char *vector(const char *name)
{
    struct buffer file = {0};
    vector_read(arena_format(&arena, "updown/%s.xml", name), &file);
    return (const char *)arena_take(&arena, &file).data;
}

static void assert_same_resources(const struct resource_text *a, const struct resource_text *b)
{
    for (size_t family = 0; family < FAMILY_COUNT; family++)
        assert_same_text(a->family[family], b->family[family]);
}

static const char *as_one_uri(const char *cert_url)
{
    while (strchr(cert_url, ','))
        cert_url = replaced(cert_url, ",", "%2C", &arena);
    return cert_url;
}

static void assert_same_class(const struct updown_class *a, const struct updown_class *b)
{
    assert_string_equal(a->name, b->name);
    assert_string_equal(a->cert_url, as_one_uri(b->cert_url));
    assert_same_resources(&a->resources, &b->resources);
    assert_int_equal(a->not_after, b->not_after);
    assert_true(bytes_equal(a->issuer, b->issuer));
    assert_int_equal(a->certificate_count, b->certificate_count);
    for (size_t i = 0; i < a->certificate_count; i++) {
        assert_string_equal(a->certificates[i].cert_url, as_one_uri(b->certificates[i].cert_url));
        assert_same_resources(&a->certificates[i].requested_set, &b->certificates[i].requested_set);
        assert_true(bytes_equal(a->certificates[i].der, b->certificates[i].der));
    }
}

static void assert_round_trip(struct updown source)
{
    const char *xml = written(&source);
    assert_true(libxml2_accepts(SCHEMA, bytes_of_text(xml)));
    assert_ok(read_all(xml));
    assert_true(message.version_is_1);
    assert_int_equal(message.type, source.type);
    assert_string_equal(message.sender, source.sender);
    assert_string_equal(message.recipient, source.recipient);
    assert_int_equal(message.class_count, source.class_count);
    for (size_t i = 0; i < source.class_count; i++)
        assert_same_class(&message.classes[i], &source.classes[i]);
    assert_same_text(message.class_name, source.class_name);
    assert_same_resources(&message.requested_set, &source.requested_set);
    assert_true(bytes_equal(message.csr, source.csr));
    struct key_id id;
    bool is_key = source.ski && updown_ski_parse(source.ski, &id, &error);
    assert_same_text(message.ski, is_key ? arena_format(&arena, "%.27s", source.ski) : source.ski);
    assert_int_equal(message.status, source.status);
    if (source.description)
        assert_string_equal(message.description, source.description);
}

static void test_every_public_message_gets_its_verdict(void **state)
{
    (void)state;
    static const struct {
        const char *name;
        enum updown_type type;
        const char *refusal;
    } verdicts[] = {
        {"afrinic/afrinic-response.payload", UPDOWN_LIST_RESPONSE, NULL},
        {"apnic/A971C-resp.payload", UPDOWN_LIST_RESPONSE, "lacks attribute resource_set_notafter"},
        {"apnic/A971C.1.payload", UPDOWN_LIST_RESPONSE, NULL},
        {"apnic/A971C.3.payload", UPDOWN_ISSUE_RESPONSE, NULL},
        {"apnic/A971C.payload", UPDOWN_LIST, NULL},
        {"apnic/apnic-list-response.payload", UPDOWN_LIST_RESPONSE, NULL},
        {"apnic/apnic-response.payload", UPDOWN_LIST_RESPONSE, NULL},
        {"apnic/apnic-testbed-response.payload", UPDOWN_LIST_RESPONSE, NULL},
        {"dtag-ripe/dtag-inbound-10.payload", UPDOWN_ERROR_RESPONSE, NULL},
        {"dtag-ripe/dtag-inbound-2.payload", UPDOWN_ERROR_RESPONSE, NULL},
        {"dtag-ripe/dtag-outbound-1.payload", UPDOWN_LIST, NULL},
        {"dtag-ripe/dtag-outbound-9.payload", UPDOWN_LIST, NULL},
        {"krill/krill-ca1-list-pdu.payload", UPDOWN_LIST, NULL},
        {"ripe/ncc-response.payload", UPDOWN_REVOKE_RESPONSE, NULL},
        {"rpkid/pdu.170.payload", UPDOWN_LIST, NULL},
        {"rpkid/pdu.171.payload", UPDOWN_LIST_RESPONSE, NULL},
        {"rpkid/pdu.172.payload", UPDOWN_ISSUE, NULL},
        {"rpkid/pdu.173.payload", UPDOWN_ISSUE_RESPONSE, NULL},
        {"rpkid/pdu.180.payload", UPDOWN_LIST, NULL},
        {"rpkid/pdu.183.payload", UPDOWN_LIST_RESPONSE, NULL},
        {"rpkid/pdu.184.payload", UPDOWN_ISSUE, NULL},
        {"rpkid/pdu.189.payload", UPDOWN_ISSUE_RESPONSE, NULL},
        {"rpkid/pdu.196.payload", UPDOWN_LIST, NULL},
        {"rpkid/pdu.199.payload", UPDOWN_LIST_RESPONSE, NULL},
        {"rpkid/pdu.200.payload", UPDOWN_ISSUE, NULL},
        {"rpkid/pdu.205.payload", UPDOWN_ISSUE_RESPONSE, NULL},
        {"xml-samples/rpki-rs/not-performed-response", UPDOWN_ERROR_RESPONSE, NULL},
        {"xml-samples/rpki-rs/revoke-req", UPDOWN_REVOKE, NULL},
        {"xml-samples/rpki-rs/revoke-response", UPDOWN_REVOKE_RESPONSE, NULL},
        {"xml-samples/rpkid/error_response", UPDOWN_ERROR_RESPONSE, NULL},
        {"xml-samples/rpkid/issue1", UPDOWN_ISSUE, NULL},
        {"xml-samples/rpkid/issue2", UPDOWN_ISSUE, NULL},
        {"xml-samples/rpkid/issue_response", UPDOWN_ISSUE_RESPONSE, NULL},
        {"xml-samples/rpkid/list", UPDOWN_LIST, NULL},
        {"xml-samples/rpkid/list_response", UPDOWN_LIST_RESPONSE, NULL},
        {"xml-samples/rpkid/revoke", UPDOWN_REVOKE, NULL},
        {"xml-samples/rpkid/revoke_response", UPDOWN_REVOKE_RESPONSE, NULL},
    };
    assert_int_equal(xml_vector_count("updown"), COUNT(verdicts));
    for (size_t i = 0; i < COUNT(verdicts); i++) {
        assert_ok(read_envelope(vector(verdicts[i].name)));
        assert_int_equal(message.type, verdicts[i].type);
        if (verdicts[i].refusal) {
            assert_refused(updown_read_payload(&message, true, &arena, &error),
                           verdicts[i].refusal);
            continue;
        }
        assert_ok(updown_read_payload(&message, true, &arena, &error));
        assert_ok(updown_read_payload(&message, false, &arena, &error));
        assert_round_trip(message);
    }
}

static void test_apnics_list_response_is_read_in_full(void **state)
{
    (void)state;
    assert_ok(read_all(vector("apnic/apnic-response.payload")));
    assert_string_equal(message.sender, "APNIC-AP");
    assert_string_equal(message.recipient, "A912C8360000");
    assert_int_equal(message.class_count, 1);
    const struct updown_class *class = message.classes;
    assert_string_equal(class->name, "IANA");
    assert_int_equal(class->not_after, 1675123200);
    assert_same_resources(&class->resources,
                          &(struct resource_text){{"139686,139693,139912,139921,140098",
                                                   "103.144.176.0/23", "2001:df1:ee80::/48"}});
    assert_int_equal(class->certificate_count, 1);
    SCOPED(certificate) issuer = {0};
    SCOPED(certificate) issued = {0};
    assert_ok(certificate_parse(class->issuer, &issuer, &error));
    assert_ok(certificate_parse(class->certificates[0].der, &issued, &error));
    assert_ok(key_verify(issuer.public_key, issued.tbs, issued.signature, &error));
}

static void test_list_of_uris_is_returned_as_sent(void **state)
{
    (void)state;
    assert_ok(read_all(vector("xml-samples/rpkid/list_response")));
    assert_string_equal(message.classes[1].certificates[0].cert_url,
                        "http://wombat.example/ISP2a,rsync://wombat.example/ISP2a,"
                        "ftp://wombat.example/ISP2a");
}

static void test_envelope_is_read_whatever_the_schema_says(void **state)
{
    (void)state;
    assert_ok(read_envelope("<u:message xmlns:u='" NAMESPACE "' sender=' a &#9; b ' type=' issue '"
                            " extra=''><extra/></u:message>"));
    assert_int_equal(message.type, UPDOWN_ISSUE);
    assert_string_equal(message.sender, "a b");
    assert_null(message.recipient);
    assert_false(message.version_is_1);

    assert_ok(read_envelope(enveloped("unknown", "")));
    assert_int_equal(message.type, UPDOWN_UNKNOWN);
    assert_string_equal(message.recipient, "r");
    assert_refused(updown_read_payload(&message, false, &arena, &error), "attribute type");
}

static void test_foreign_root_has_no_sender_or_recipient(void **state)
{
    (void)state;
    assert_ok(read_envelope("<message version='1' sender='s' recipient='r' type='list'/>"));
    assert_null(message.sender);
    assert_null(message.recipient);
    assert_int_equal(message.type, UPDOWN_UNKNOWN);
    assert_refused(updown_read_payload(&message, false, &arena, &error), "element message");
}

static void test_malformed_or_oversized_xml_fails_the_envelope(void **state)
{
    (void)state;
    assert_refused(read_envelope(enveloped("list", "\n<a>")), "RFC 6492 3.2(2): line 2: ");
    assert_int_equal(error.class, ERROR_PEER);
    struct bytes huge = {arena_allocate(&arena, LIMIT_UPDOWN_RESPONSE + 1, 1),
                         LIMIT_UPDOWN_RESPONSE + 1};
    assert_refused(updown_read_envelope(huge, &arena, &message, &error), "past the limit");
}

static void test_version_is_a_positive_integer(void **state)
{
    (void)state;
    static const char *const versions[] = {
        "'1'", "'+1'", "' 001 '", "'2'", "'0'", "''", "'-1'", "'1.0'", "'1 1'", "'4294967297'",
    };
    for (size_t i = 0; i < COUNT(versions); i++) {
        assert_ok(read_envelope(replaced(enveloped("list", ""), "'1'", versions[i], &arena)));
        assert_int_equal(message.version_is_1, i < 3);
    }
}

static void test_absent_and_empty_requested_sets_differ(void **state)
{
    (void)state;
    assert_ok(read_all(enveloped("issue", "<request class_name=' a  b ' req_resource_set_as=''"
                                          " req_resource_set_ipv6='FC00:0::/7,::/0'>"
                                          "Y3NyIQ==</request>")));
    assert_string_equal(message.class_name, "a b");
    assert_same_resources(&message.requested_set,
                          &(struct resource_text){{"", NULL, "FC00:0::/7,::/0"}});
    assert_true(bytes_equal(message.csr, bytes_of_text("csr!")));
}

static void test_english_description_is_preferred(void **state)
{
    (void)state;
    const char *french = "<status>1201</status><description xml:lang='fr'>non</description>";
    assert_ok(read_all(enveloped("error_response", french)));
    assert_string_equal(message.description, "non");
    const char *both =
        arena_format(&arena, "%s<description xml:lang='en-us'>no</description>", french);
    assert_ok(read_all(enveloped("error_response", both)));
    assert_string_equal(message.description, "no");
    assert_ok(read_all(enveloped("error_response", "<status>2001</status>")));
    assert_int_equal(message.status, 2001);
    assert_null(message.description);
}

static void test_list_response_is_written_as_peers_need_it(void **state)
{
    (void)state;
    struct updown_certificate certificate = {
        .cert_url = "rsync://h/a,b.cer",
        .requested_set = {{NULL, "", NULL}},
        .der = bytes_of_text("cert"),
    };
    struct updown_class class = {
        .name = "c",
        .cert_url = "rsync://h/i.cer",
        .resources = {{"1-5", NULL, ""}},
        .not_after = 1893542400,
        .certificates = &certificate,
        .certificate_count = 1,
        .issuer = bytes_of_text("issuer"),
    };
    struct updown source = {.type = UPDOWN_LIST_RESPONSE,
                            .sender = "s",
                            .recipient = "r",
                            .classes = &class,
                            .class_count = 1};
    assert_string_equal(
        written(&source),
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
        "<message xmlns=\"" NAMESPACE "\" version=\"1\" sender=\"s\" recipient=\"r\""
        " type=\"list_response\">\n"
        "  <class class_name=\"c\" cert_url=\"rsync://h/i.cer\" resource_set_as=\"1-5\""
        " resource_set_ipv4=\"\" resource_set_ipv6=\"\""
        " resource_set_notafter=\"2030-01-02T00:00:00Z\">\n"
        "    <certificate cert_url=\"rsync://h/a%2Cb.cer\" req_resource_set_ipv4=\"\">"
        "Y2VydA==</certificate>\n"
        "    <issuer>aXNzdWVy</issuer>\n"
        "  </class>\n"
        "</message>\n");
}

static const char *description_as_sent(const char *description)
{
    const char *xml = written(&(struct updown){.type = UPDOWN_ERROR_RESPONSE,
                                               .sender = "s",
                                               .recipient = "r",
                                               .status = UPDOWN_NO_SUCH_CLASS,
                                               .description = description});
    assert_true(libxml2_accepts(SCHEMA, bytes_of_text(xml)));
    assert_null(strchr(xml, '&'));
    assert_non_null(strstr(xml, "<description xml:lang=\"en-US\">"));
    assert_ok(read_all(xml));
    return message.description;
}

static void test_description_is_plain_short_and_never_blank(void **state)
{
    (void)state;
    assert_string_equal(description_as_sent(NULL), "request - no such resource class");
    assert_string_equal(description_as_sent(" \n"), "request - no such resource class");
    assert_string_equal(description_as_sent("class \"<\u00E9&>\""),
                        "class \"\\x3C\\xC3\\xA9\\x26\\x3E\"");
    const char *longest = repeated("x", 1024, &arena);
    assert_string_equal(description_as_sent(longest), longest);
    assert_string_equal(description_as_sent(repeated("x", 1025, &arena)),
                        arena_format(&arena, "%.1021s...", longest));

    uint64_t seed = 5;
    for (int round = 0; round < 500; round++) {
        uint64_t noise[2] = {seeded_next(&seed), 0};
        const char *sent = description_as_sent(
            round % 2 ? (const char *)noise : awkward_text(&seed, 0, (size_t)round * 2, &arena));
        assert_in_range(*sent, '!', '~');
        for (; *sent; sent++)
            assert_in_range(*sent, ' ', '~');
        arena_rewind(&arena, 0);
    }
}

static struct resource_text random_resources(uint64_t *seed, bool may_be_absent)
{
    static const char *const choices[FAMILY_COUNT][4] = {
        {"", "0-4294967295", "1,3-5", NULL},
        {"", "0.0.0.0/0", "10.0.0.0/8,192.0.2.1-192.0.2.9", NULL},
        {"", "::/0", "2001:db8::/48,2001:db8:2::-2001:db8:5::", NULL},
    };
    struct resource_text text;
    for (size_t family = 0; family < FAMILY_COUNT; family++)
        text.family[family] = choices[family][seeded_next(seed) % (may_be_absent ? 4 : 3)];
    return text;
}

static struct bytes random_bytes(uint64_t *seed)
{
    size_t size = 4 + seeded_next(seed) % 100;
    uint8_t *bytes = arena_allocate(&arena, size, 1);
    for (size_t i = 0; i < size; i++)
        bytes[i] = (uint8_t)seeded_next(seed);
    return (struct bytes){bytes, size};
}

static void random_class(uint64_t *seed, struct updown_class *class)
{
    class->name = awkward_token(seed, 20, &arena);
    class->cert_url = awkward_text(seed, 10, 30, &arena);
    class->resources = random_resources(seed, false);
    class->not_after = (time_t)(seeded_next(seed) % 253402300800);
    class->issuer = random_bytes(seed);
    class->certificate_count = seeded_next(seed) % 4;
    class->certificates = arena_allocate(&arena, 4, sizeof *class->certificates);
    for (size_t i = 0; i < class->certificate_count; i++) {
        class->certificates[i].cert_url = awkward_text(seed, 10, 30, &arena);
        class->certificates[i].requested_set = random_resources(seed, true);
        class->certificates[i].der = random_bytes(seed);
    }
}

static void test_every_type_reads_back_as_written(void **state)
{
    (void)state;
    uint64_t seed = 6;
    for (unsigned round = 0; round < 1400; round++) {
        struct updown_class classes[3];
        struct updown source = {.type = UPDOWN_LIST + round % 7, .classes = classes};
        source.sender = awkward_token(&seed, 20, &arena);
        source.recipient = awkward_token(&seed, 20, &arena);
        if (source.type == UPDOWN_LIST_RESPONSE) {
            source.class_count = seeded_next(&seed) % (COUNT(classes) + 1);
        } else if (source.type == UPDOWN_ISSUE_RESPONSE) {
            source.class_count = 1;
        } else if (source.type == UPDOWN_ISSUE) {
            source.class_name = awkward_token(&seed, 20, &arena);
            source.requested_set = random_resources(&seed, true);
            source.csr = random_bytes(&seed);
        } else if (source.type == UPDOWN_ERROR_RESPONSE) {
            source.status = 1 + (int)(seeded_next(&seed) % 9999);
        } else if (source.type != UPDOWN_LIST) {
            source.class_name = awkward_token(&seed, 20, &arena);
            source.ski = round % 2 ? SKI : SKI "=";
        }
        for (size_t i = 0; i < source.class_count; i++)
            random_class(&seed, &classes[i]);
        assert_round_trip(source);
        arena_rewind(&arena, 0);
    }
}

static void test_ski_is_read_padded_or_not(void **state)
{
    (void)state;
    struct key_id id;
    assert_ok(updown_ski_parse(SKI "=", &id, &error));
    assert_string_equal(key_id_text(&id).text, "BBEC9C69994EC3FF576B6526B08222EAFFE8109A");
    SCOPED(buffer) text = {0};
    updown_ski_format(&id, &text);
    assert_string_equal(buffer_text(&text), SKI);
    struct key_id again;
    assert_ok(updown_ski_parse(SKI, &again, &error));
    assert_true(key_id_equal(&id, &again));
}

static void test_ski_that_names_no_key_is_echoed_whole(void **state)
{
    (void)state;
    const char *odd = "\u00E9234567890123456789012345-=";
    assert_round_trip((struct updown){.type = UPDOWN_REVOKE_RESPONSE,
                                      .sender = "s",
                                      .recipient = "r",
                                      .class_name = "c",
                                      .ski = odd});
}

static void test_ski_in_any_other_form_is_refused(void **state)
{
    (void)state;
    struct key_id id;
    assert_refused(updown_ski_parse("", &id, &error), "0 bits, not 160");
    assert_refused(updown_ski_parse(SKI "A", &id, &error), "168 bits, not 160");
    assert_refused(updown_ski_parse(SKI "==", &id, &error), "RFC 6492 3.5.1");
    assert_refused(updown_ski_parse("u+ycaZlOw/9Xa2UmsIIi6v/oEJo", &id, &error), "URL-safe");
    assert_refused(updown_ski_parse("u-ycaZlOw_9Xa2UmsIIi6v_oEJp", &id, &error), "spare bits");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_every_public_message_gets_its_verdict),
        cmocka_unit_test(test_apnics_list_response_is_read_in_full),
        cmocka_unit_test(test_list_of_uris_is_returned_as_sent),
        cmocka_unit_test(test_envelope_is_read_whatever_the_schema_says),
        cmocka_unit_test(test_foreign_root_has_no_sender_or_recipient),
        cmocka_unit_test(test_malformed_or_oversized_xml_fails_the_envelope),
        cmocka_unit_test(test_version_is_a_positive_integer),
        cmocka_unit_test(test_absent_and_empty_requested_sets_differ),
        cmocka_unit_test(test_english_description_is_preferred),
        cmocka_unit_test(test_list_response_is_written_as_peers_need_it),
        cmocka_unit_test(test_description_is_plain_short_and_never_blank),
        cmocka_unit_test(test_every_type_reads_back_as_written),
        cmocka_unit_test(test_ski_is_read_padded_or_not),
        cmocka_unit_test(test_ski_that_names_no_key_is_echoed_whole),
        cmocka_unit_test(test_ski_in_any_other_form_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, release);
}
