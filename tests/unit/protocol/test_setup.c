#include "base/encoding.h"
#include "base/limits.h"
#include "object/certificate.h"
#include "protocol/setup.h"
#include "support/keys.h"
#include "support/unit.h"
#include "support/xml.h"

#define NAMESPACE "http://www.hactrn.net/uris/rpki/rpki-setup/"
#define MYRPKI "http://www.hactrn.net/uris/rpki/myrpki/"

/* ANCHOR stands for the base64 of a certificate. */
static const char child_request[] = "<child_request xmlns='" NAMESPACE "' version='1'\n"
                                    "    child_handle='Bob'>\n"
                                    "  <child_bpki_ta>ANCHOR</child_bpki_ta>\n"
                                    "</child_request>\n";
static const char parent_response[] =
    "<parent_response xmlns='" NAMESPACE "' version='1' service_uri='https://h/up'"
    " child_handle='Bob' parent_handle='Alice'>\n"
    "<parent_bpki_ta>ANCHOR</parent_bpki_ta>\n</parent_response>";
static const char repository_response[] =
    "<repository_response xmlns='" NAMESPACE "' version='1' service_uri='http://h/pub'"
    " publisher_handle='Bob' sia_base='rsync://h/m/' rrdp_notification_uri='https://h/n.xml'>\n"
    "<repository_bpki_ta>ANCHOR</repository_bpki_ta>\n</repository_response>";

static struct arena arena;
static struct buffer anchor;
static struct buffer anchor_text;
static struct setup setup;
static struct error error;

static int make_anchor(void **state)
{
    (void)state;
    const struct test_key *key = test_key(0);
    struct certificate_spec spec = {
        .kind = CERTIFICATE_EE,
        .serial = serial_random(),
        .issuer = test_key_issuer(key),
        .public_key = key->public_key,
        .not_after = 1893542400,
        .sia = BYTES_OF(((uint8_t[]){0x30, 0x00})),
    };
    SCOPED(buffer) tbs = {0};
    assert_ok(certificate_build(&spec, &tbs, &error));
    test_key_assemble(key, buffer_bytes(&tbs), &anchor);
    base64_encode(buffer_bytes(&anchor), &anchor_text);
    return 0;
}

static int release(void **state)
{
    (void)state;
    arena_free(&arena);
    buffer_free(&anchor);
    buffer_free(&anchor_text);
    return 0;
}

static bool read_bytes(struct bytes file)
{
    return setup_read(file, "in.xml", &arena, &setup, &error);
}

static const char *filled(const char *xml)
{
    return strstr(xml, "ANCHOR") ? replaced(xml, "ANCHOR", buffer_text(&anchor_text), &arena) : xml;
}

static bool read_text(const char *xml)
{
    return read_bytes(bytes_of_text(filled(xml)));
}

static bool read_with(const char *xml, const char *old, const char *new)
{
    return read_text(replaced(xml, old, new, &arena));
}

static bool read_vector(const char *name)
{
    SCOPED(buffer) file = {0};
    vector_read(arena_format(&arena, "setup/%s.xml", name), &file);
    return read_bytes(buffer_bytes(&file));
}

static void assert_is_bobs_request(void)
{
    assert_int_equal(setup.type, SETUP_CHILD_REQUEST);
    assert_string_equal(setup.handle, "Bob");
    assert_null(setup.tag);
    assert_true(bytes_equal(setup.anchor, buffer_bytes(&anchor)));
}

static void assert_round_trip(struct setup source)
{
    SCOPED(buffer) out = {0};
    setup_write(&source, &out);
    assert_true(libxml2_accepts("src/protocol/setup.rng", buffer_bytes(&out)));
    assert_ok(read_bytes(buffer_bytes(&out)));
    assert_int_equal(setup.type, source.type);
    assert_same_text(setup.tag, source.tag);
    assert_same_text(setup.handle, source.handle);
    assert_same_text(setup.parent_handle, source.parent_handle);
    assert_same_text(setup.service_uri, source.service_uri);
    assert_same_text(setup.sia_base, source.sia_base);
    assert_same_text(setup.rrdp_notification_uri, source.rrdp_notification_uri);
    assert_int_equal(setup.offer, source.offer);
    assert_true(bytes_equal(setup.anchor, source.anchor));
}

static void test_every_public_file_gets_its_verdict(void **state)
{
    (void)state;
    /*
     * Krill's web form refuses the two *_with_unicode_space_char files, but its server accepts
     * child-breaks, which a real child sent with the same character in the same place.
     */
    static const struct {
        const char *name;
        const char *type;
        const char *handle;
    } accepted[] = {
        {"afrinic-parent-response", "parent_response", "F3615BDCAF"},
        {"apnic-child-request", "child_request", "rand"},
        {"apnic-parent-response", "parent_response", "A91872ED0000"},
        {"apnic-publisher-request", "publisher_request", "rand"},
        {"apnic-repository-response", "repository_response", "A91872ED0000"},
        {"arin-pre-rfc8183-parent-response", "parent_response", "Bob"},
        {"child-breaks", "child_request", "Amazon"},
        {"isc-bob-child-id", "child_request", "Bob"},
        {"isc-carol-child-id", "child_request", "Carol"},
        {"isc-issuer-alice-child-bob-parent", "parent_response", "Bob"},
        {"krill-0-9-parent-response", "parent_response", "test"},
        {"krill-0-9-repository-response", "repository_response", "test"},
        {"krill-formatting/child_request_compact", "child_request", "child-request-compact"},
        {"krill-formatting/child_request_with_unicode_space_char", "child_request",
         "child-request-with-unicode-space-char"},
        {"krill-formatting/child_request_with_whitespace", "child_request",
         "child-request-with-whitespace"},
        {"krill-formatting/publisher_request_compact", "publisher_request",
         "publisher-request-compact"},
        {"krill-formatting/publisher_request_with_unicode_space_char", "publisher_request",
         "publisher-request-with-unicode-space-char"},
        {"krill-formatting/publisher_request_with_whitespace", "publisher_request",
         "publisher-request-with-whitespace"},
        {"krill-oob-repository-response", "repository_response", "Alice/Bob-42"},
        {"ripe-core-publisher-request", "publisher_request", "the_publisher_handle"},
        {"ripe-core-repository-response", "repository_response",
         "krill-testbed-prepdev1645011427044"},
        {"ripe-core-valid-identity", "child_request", "Bob"},
        {"rpkid-child-id", "child_request", "Carol"},
        {"rpkid-parent-response-offer", "parent_response", "Bob"},
        {"rpkid-parent-response-referral", "parent_response",
         "60e445f5-97d1-4fcb-bc95-b8e6ef79319e"},
        {"rpkid-publisher-request", "publisher_request", "Bob"},
    };
    static const char *const refused[][2] = {
        {"invalid_base64", "cut short"},
        {"with_unicode_space_entity_reference", "character U+200B is not base64"},
        {"with_unicode_space_entity_reference_in_handle", "character U+200B at position"},
    };
    assert_int_equal(xml_vector_count("setup"), COUNT(accepted) + 2 * COUNT(refused));
    for (size_t i = 0; i < COUNT(accepted); i++) {
        assert_ok(read_vector(accepted[i].name));
        assert_string_equal(setup_type_name(setup.type), accepted[i].type);
        assert_string_equal(setup.handle, accepted[i].handle);
        assert_round_trip(setup);
    }
    for (size_t i = 0; i < 2 * COUNT(refused); i++) {
        const char *name = arena_format(&arena, "krill-formatting/%s_request_%s",
                                        i % 2 ? "child" : "publisher", refused[i / 2][0]);
        assert_refused(read_vector(name), refused[i / 2][1]);
    }
}

static void test_apnics_repository_response_is_read_in_full(void **state)
{
    (void)state;
    assert_ok(read_vector("apnic-repository-response"));
    assert_string_equal(setup.service_uri,
                        "http://rpki.apnic.net/publication/APNIC-AP/A91872ED0000");
    assert_string_equal(setup.sia_base, "rsync://rpki.sub.apnic.net/repository/A91872ED0000");
    assert_string_equal(setup.rrdp_notification_uri, "https://rrdp.sub.apnic.net/notification.xml");
    assert_null(setup.parent_handle);
    assert_null(setup.tag);
}

static void test_arins_old_format_gives_the_parents_anchor(void **state)
{
    (void)state;
    assert_ok(read_vector("rpkid-parent-response-offer"));
    struct setup modern = setup;
    assert_true(modern.offer);
    assert_ok(read_vector("arin-pre-rfc8183-parent-response"));
    assert_true(bytes_equal(setup.anchor, modern.anchor));
    assert_string_equal(setup.service_uri, modern.service_uri);
    assert_string_equal(setup.parent_handle, "Alice");
    assert_false(setup.offer);
}

static void test_forms_before_the_rfc_are_read_where_unambiguous(void **state)
{
    (void)state;
    const char *identity = "<identity xmlns='" MYRPKI "' version='2' handle='Bob'>"
                           "<bpki_ta>ANCHOR</bpki_ta></identity>";
    assert_ok(read_text(identity));
    assert_is_bobs_request();
    assert_ok(read_text("<parent xmlns='" MYRPKI "' version='2' service_uri='http://h/'"
                        " parent_handle='Alice' child_handle='Bob'>"
                        "<bpki_resource_ta>ANCHOR</bpki_resource_ta><bpki_child_ta/>"
                        "<repository type='offer'/></parent>"));
    assert_true(setup.offer);
    assert_refused(read_with(identity, "'2'", "'1'"), "predates RFC 8183");
    assert_refused(read_text("<repository xmlns='" MYRPKI "' version='2' type='request'/>"),
                   "this repository file is in the \"myrpki\" format, which predates RFC 8183");
}

static struct bytes widened(const char *ascii, size_t width, size_t position, const char *mark)
{
    struct buffer out = {0};
    if (mark)
        buffer_add(&out, (struct bytes){(const uint8_t *)mark, width});
    for (; *ascii; ascii++) {
        uint8_t *unit = memset(buffer_extend(&out, width), 0, width);
        unit[position] = (uint8_t)*ascii;
    }
    return arena_take(&arena, &out);
}

static void test_file_as_people_save_it_reads_the_same(void **state)
{
    (void)state;
    const char *plain = filled(child_request);
    const char *declared =
        arena_format(&arena, "\r\n\t<?xml version='1.0' encoding='UTF-8'?>\r%s\r\n\r\n", plain);
    const struct bytes forms[] = {
        bytes_of_text(declared),
        bytes_of_text(arena_format(&arena, "\uFEFF%s", declared)),
        bytes_of_text(replaced(declared, "UTF-8", "utf-16", &arena)),
        bytes_of_text(replaced(plain, "\n    ", "\r\n\u00A0\u00A0", &arena)),
        bytes_of_text(replaced(plain, ">MII", ">\u200B M\r\nI\u00A0I", &arena)),
        bytes_of_text(replaced(plain, "<child_b", "<!-- Bob's -->\n<child_b", &arena)),
        bytes_of_text(replaced(plain, "rpki-setup/", "rpki-setup", &arena)),
        widened(declared, 2, 0, "\xFF\xFE"),
        widened(declared, 2, 1, "\xFE\xFF"),
        widened(declared, 2, 0, NULL),
        widened(declared, 4, 0, "\xFF\xFE\0"),
    };
    for (size_t i = 0; i < COUNT(forms); i++) {
        assert_ok(read_bytes(forms[i]));
        assert_is_bobs_request();
    }
}

static void test_each_fault_names_file_line_and_cause(void **state)
{
    (void)state;
    static const char *const faults[][4] = {
        {child_request, child_request, "", "in.xml:1: the document is empty"},
        {child_request, child_request, "PK\3\4", "in.xml:1: the file is a ZIP archive"},
        {child_request, child_request, "{\"handle\": 1}", "in.xml:1: the document starts with \"{"},
        {child_request, child_request, "\n<html/>", "in.xml:2: the root element is html, not"},
        {child_request, child_request, "<error xmlns='" NAMESPACE "' reason='refused'/>",
         "the peer sent an RFC 8183 error, with reason \"refused\""},
        {child_request, "</child_request>", "", "the document ends inside element child_request"},
        {child_request, "'Bob'", "\u201CBob\u201D", "in.xml:2: the XML is not well formed"},
        {child_request, "xmlns='" NAMESPACE "'", "",
         "the namespace (xmlns) of child_request is \"\""},
        {child_request, "'1'", "'2'", "attribute version of child_request: \"2\" is not allowed"},
        {child_request, "child_handle", "handle", "child_request lacks attribute child_handle"},
        {child_request, "'Bob'", "'Bob Smith'",
         "in.xml:2: attribute child_handle of child_request"},
        {child_request, "'Bob'", "'Bob' valid_until=''", "attribute valid_until is not allowed"},
        {child_request, "ANCHOR", " ", "in.xml:3: element child_bpki_ta is empty"},
        {child_request, "ANCHOR", "AAAA", "in.xml:3: element child_bpki_ta does not hold a cert"},
        {child_request, "ANCHOR", "-----BEGIN", "character \"-\" is not base64"},
        {child_request, "</child_r", "<offer/></child_r", "in.xml:4: element offer is not allowed"},
        {parent_response, "'Alice'", "''", "in.xml:1: parent_handle is empty"},
        {parent_response, "'Bob'", "''", "in.xml:1: child_handle is empty"},
        {parent_response, "https://h/up", "ftp://h/up", "does not start with https://"},
        {parent_response, "https://h/up", "https://", "and a host"},
        {parent_response, "https://h/up", "https://h/u&#10;p", "has a space or is not ASCII"},
        {parent_response, "</parent_r", "<referral/></parent_r", "lacks attribute referrer"},
        {repository_response, "rsync://h/m/", "https://h/m/", "does not start with rsync://"},
        {repository_response, "https://h/n.xml", "n.xml", "rrdp_notification_uri \"n.xml\""},
    };
    for (size_t i = 0; i < COUNT(faults); i++) {
        assert_refused(read_with(faults[i][0], faults[i][1], faults[i][2]), faults[i][3]);
        assert_int_equal(error.class, ERROR_OPERATOR);
        assert_null(setup.handle);
    }
}

static bool read_long(const char *xml, const char *old, const char *start, size_t count)
{
    return read_with(xml, old, arena_format(&arena, "%s%s'", start, repeated("x", count, &arena)));
}

static void test_limits_are_exact(void **state)
{
    (void)state;
    assert_ok(read_long(child_request, "'Bob'", "'", 0));
    assert_ok(read_long(child_request, "'Bob'", "'", LIMIT_HANDLE));
    assert_refused(read_long(child_request, "'Bob'", "'", LIMIT_HANDLE + 1), "limit of 255");
    assert_ok(read_long(child_request, "'1'", "'1' tag='  ", 1024));
    assert_refused(read_long(child_request, "'1'", "'1' tag='", 1025), "limit of 1024");
    assert_ok(read_long(parent_response, "'https://h/up'", "'https://h/", 4086));
    assert_refused(read_long(parent_response, "'https://h/up'", "'https://h/", 4087),
                   "limit of 4096");

    SCOPED(buffer) file = {0};
    buffer_add_text(&file, filled(child_request));
    size_t room = LIMIT_SETUP_FILE - file.size;
    memset(buffer_extend(&file, room), '\n', room);
    assert_ok(read_bytes(buffer_bytes(&file)));
    buffer_add_byte(&file, '\n');
    assert_refused(read_bytes(buffer_bytes(&file)), "in.xml:1: the file is past the limit");
}

static void test_parent_response_is_written_as_peers_need_it(void **state)
{
    (void)state;
    assert_ok(read_with(parent_response, "rpki-setup/", "rpki-setup"));
    SCOPED(buffer) out = {0};
    setup_write(&setup, &out);
    assert_string_equal(buffer_text(&out),
                        filled("<parent_response xmlns=\"" NAMESPACE "\" version=\"1\""
                               " service_uri=\"https://h/up\" child_handle=\"Bob\""
                               " parent_handle=\"Alice\">\n"
                               "  <parent_bpki_ta>ANCHOR</parent_bpki_ta>\n"
                               "</parent_response>\n"));
}

static void test_every_type_and_any_tag_read_back_as_written(void **state)
{
    (void)state;
    uint64_t seed = 7;
    for (unsigned round = 0; round < 400; round++) {
        struct setup source = {
            .type = round % 4,
            .tag = seeded_next(&seed) % 4 ? awkward_text(&seed, 0, 12, &arena) : NULL,
            .handle = "Alice/Bob-4_2",
            .anchor = buffer_bytes(&anchor),
        };
        bool extra = seeded_next(&seed) % 2;
        if (source.type == SETUP_PARENT_RESPONSE) {
            source.service_uri = "https://h:8443/up?a=1&b='2'";
            source.parent_handle = "Alice";
            source.offer = extra;
        } else if (source.type == SETUP_REPOSITORY_RESPONSE) {
            source.service_uri = "http://[::1]/pub";
            source.sia_base = "rsync://h/m/";
            source.rrdp_notification_uri = extra ? "https://h/n.xml" : NULL;
        }
        assert_round_trip(source);
        arena_rewind(&arena, 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_every_public_file_gets_its_verdict),
        cmocka_unit_test(test_apnics_repository_response_is_read_in_full),
        cmocka_unit_test(test_arins_old_format_gives_the_parents_anchor),
        cmocka_unit_test(test_forms_before_the_rfc_are_read_where_unambiguous),
        cmocka_unit_test(test_file_as_people_save_it_reads_the_same),
        cmocka_unit_test(test_each_fault_names_file_line_and_cause),
        cmocka_unit_test(test_limits_are_exact),
        cmocka_unit_test(test_parent_response_is_written_as_peers_need_it),
        cmocka_unit_test(test_every_type_and_any_tag_read_back_as_written),
    };
    return cmocka_run_group_tests(tests, make_anchor, release);
}
