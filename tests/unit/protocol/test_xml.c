#include <sys/mman.h>
#include <unistd.h>

#include "protocol/xml.h"
#include "protocol/xml_datatype.h"
#include "protocol/xml_write.h"
#include "support/unit.h"
#include "support/xml.h"

static struct arena arena;
static struct xml_element *root;
static struct error error;

static int release(void **state)
{
    (void)state;
    arena_free(&arena);
    return 0;
}

static bool read_as(enum xml_origin origin, struct bytes xml)
{
    return xml_read(xml, origin, LIMIT_XML_NODES, &arena, &root, &error);
}

static bool read_message(const char *xml)
{
    return read_as(XML_MESSAGE, bytes_of_text(xml));
}

static bool read_file(const char *xml)
{
    return read_as(XML_FILE, bytes_of_text(xml));
}

static struct bytes utf16(const char *latin1)
{
    struct buffer out = {0};
    buffer_add_text(&out, "\xFF\xFE");
    for (; *latin1; latin1++)
        buffer_add(&out, BYTES_OF(((uint8_t[]){(uint8_t)*latin1, 0})));
    return arena_take(&arena, &out);
}

static const char *numbered(const char *before, const char *after, size_t count)
{
    struct buffer out = {0};
    for (size_t i = 0; i < count; i++)
        buffer_format(&out, "%s%zu%s", before, i, after);
    return (const char *)arena_take(&arena, &out).data;
}

static void test_tree_has_names_lines_and_joined_text(void **state)
{
    (void)state;
    assert_ok(read_message("<p:a xmlns:p='u:p' xmlns='u:d' x='1' p:x='2'>one<!-- no -->\n"
                           "<b/><?no no?><![CDATA[<two>]]>\n<c xmlns=''><d/></c>&#x33;</p:a>"));
    assert_true(xml_name_equal(root->name, (struct xml_name){"u:p", "a"}));
    assert_int_equal(root->attribute_count, 2);
    assert_string_equal(xml_attribute(root, "x"), "1");
    assert_string_equal(xml_find_attribute(root, (struct xml_name){"u:p", "x"})->value, "2");
    assert_null(xml_attribute(root, "y"));
    assert_string_equal(buffer_text(&root->text), "one\n<two>\n3");
    assert_int_equal(xml_child_count(root), 2);
    assert_true(xml_name_equal(root->children->name, (struct xml_name){"u:d", "b"}));
    assert_int_equal(root->children->line, 2);
    assert_true(xml_name_equal(root->children->next->children->name, (struct xml_name){"", "d"}));
    assert_int_equal(root->children->next->line, 3);
}

static void test_references_in_attributes_are_resolved_once(void **state)
{
    (void)state;
    assert_ok(read_message("<a x='&amp;&#38;&#x26;&amp;#38;&amp;amp;&lt;&#10;\n&amp;'/>"));
    assert_string_equal(xml_attribute(root, "x"), "&&&&#38;&amp;<\n &");
}

static void test_line_numbers_go_past_65535(void **state)
{
    (void)state;
    assert_ok(read_message(arena_format(&arena, "<a>%s<b/></a>", repeated("\n", 70000, &arena))));
    assert_int_equal(root->children->line, 70001);
}

static const char *const malformed[][2] = {
    {"", "line 1: the document is empty"},
    {" \n", "line 1: the document is empty"},
    {"\nDear Bob\n<a/>", "line 2: the document starts with \"Dear Bob\""},
    {"\x4C\x6F\xA7\x94", "line 1: byte 0xA7 is not UTF-8"},
    {"<a>\n\xC0\xAF</a>", "line 2: byte 0xC0 is not UTF-8"},
    {"<a>\xED\xA0\x80</a>", "byte 0xED is not UTF-8"},
    {"<a>\xF4\x90\x80\x80</a>", "byte 0xF4 is not UTF-8"},
    {"<a>\n<b>\n</a>", "line 3: the XML is not well formed"},
    {"<a><b>text", "the document ends inside element b"},
    {"<!-- nothing -->", "not well formed"},
    {"<", "not well formed"},
    {"<a/>x", "not well formed"},
    {"<a/><a/>", "not well formed"},
    {"<a x='1' x='2'/>", "not well formed"},
    {"<a xmlns:p='u:a' xmlns:q='u:a' p:x='1' q:x='2'/>", "not well formed"},
    {"<a><p:b/><c/></a>", "not well formed"},
    {"<a>\x01</a>", "not well formed"},
    {"<a>&#0;</a>", "not well formed"},
    {"<a>&nbsp;</a>", "nbsp"},
    {"<a><!-- a -- b --></a>", "a comment has -- inside"},
    {"\n<?xml version='1.0'?><a/>", "line 2: the XML is not well formed"},
    {"<!DOCTYPE a><a/>", "line 1: a DOCTYPE"},
    {"<?xml version='1.0'?>\n<!DOCTYPE a [<!ENTITY e 'x'>]><a>&e;</a>", "line 2: a DOCTYPE"},
    {"<!DOCTYPE a SYSTEM 'absent.dtd'><a/>", "a DOCTYPE"},
    {"<?xml version='1.0' ><!DOCTYPE a [<!ENTITY e 'x'>]><a>&e;</a>?>", "not well formed"},
    {"<?xml version='1.0' encoding='UTF-7'?><a/>", "encoding UTF-7 is wrong or not supported"},
    {"<?xml version='1.0' encoding='UTF-16'?><a/>", "encoding UTF-16 is wrong"},
    {"<?xml version='1.0' encoding='us-ascii'?>\n<a>\xC3\xA9</a>", "line 2: byte 0xC3 is not us-"},
};

static void test_malformed_documents_are_refused_with_line_and_cause(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT(malformed); i++) {
        assert_refused(read_message(malformed[i][0]), malformed[i][1]);
        assert_int_equal(error.class, ERROR_PEER);
        assert_null(root);
    }
    assert_refused(read_as(XML_MESSAGE, BYTES_OF("<a/>")), "NUL");
    assert_refused(read_as(XML_MESSAGE, (struct bytes){0}), "empty");
    assert_refused(read_as(XML_FILE, (struct bytes){0}), "empty");
}

static void test_nothing_is_printed(void **state)
{
    (void)state;
    int saved = dup(STDERR_FILENO);
    int capture = memfd_create("stderr", 0);
    dup2(capture, STDERR_FILENO);
    size_t accepted = read_message("<?xml version='1.1'?><a xmlns='relative' xml:space='odd'/>");
    for (size_t i = 0; i < COUNT(malformed); i++)
        accepted += read_message(malformed[i][0]);
    dup2(saved, STDERR_FILENO);
    off_t printed = lseek(capture, 0, SEEK_END);
    close(saved);
    close(capture);
    assert_int_equal(accepted, 1);
    assert_int_equal(printed, 0);
}

static void test_markup_inside_comments_and_values_is_not_counted(void **state)
{
    (void)state;
    const char *noise = repeated("<a b='c' <!DOCTYPE \"", 100, &arena);
    assert_ok(read_message(arena_format(&arena, "<a x=\"%s\"><!--%s--><![CDATA[%s]]><?p %s?>%s</a>",
                                        repeated("'>", 100, &arena), noise, noise, noise,
                                        repeated("b='c'", 100, &arena))));
}

static bool read_nested(size_t depth)
{
    return read_message(arena_format(&arena, "%s<a/>%s", repeated("<a>", depth - 1, &arena),
                                     repeated("</a>", depth - 1, &arena)));
}

static void test_depth_limit_is_exact(void **state)
{
    (void)state;
    assert_ok(read_nested(LIMIT_XML_DEPTH));
    assert_refused(read_nested(LIMIT_XML_DEPTH + 1), "limit of 16 levels");
    assert_refused(read_nested(300000), "limit of 16 levels");
}

static bool read_attributes(const char *before, const char *name, size_t count)
{
    return read_message(arena_format(&arena, "%s<a%s/>", before, numbered(name, "='u:a'", count)));
}

static void test_attribute_limit_is_exact(void **state)
{
    (void)state;
    assert_ok(read_attributes("", " x", LIMIT_XML_ATTRIBUTES));
    assert_refused(read_attributes("", " x", LIMIT_XML_ATTRIBUTES + 1), "limit of 32 attributes");
    assert_refused(read_attributes("", " x", 250000), "limit of 32 attributes");
    assert_refused(read_attributes("", " xmlns:p", 200000), "limit of 32 attributes");
}

/* If libxml2 read on after the first error, each of these would take minutes. */
static void test_an_error_does_not_hide_a_flood_from_the_limits(void **state)
{
    (void)state;
    assert_refused(read_attributes("<r><b x='<'/>", " x", 250000), "not well formed");
    assert_refused(read_attributes("<?xml version='1.0' >", " x", 250000), "not well formed");
    assert_refused(read_attributes("<r><!-- \x01", " x", 250000), "not well formed");
    assert_refused(read_attributes("<r><b x='", " x", 250000), "not well formed");
}

static void test_node_limit_is_exact_for_each_kind(void **state)
{
    (void)state;
    static const char *const nodes[] = {"<b/>", "<b></b>", "&lt;", "<!---->", "<?p?>"};
    for (size_t i = 0; i < COUNT(nodes); i++) {
        struct bytes xml =
            bytes_of_text(arena_format(&arena, "<a x=''>%s</a>", repeated(nodes[i], 98, &arena)));
        assert_ok(xml_read(xml, XML_MESSAGE, 100, &arena, &root, &error));
        assert_refused(xml_read(xml, XML_MESSAGE, 99, &arena, &root, &error), "limit of 99");
    }
}

static void test_document_past_libxml2s_ten_megabytes_is_read(void **state)
{
    (void)state;
    const char *value = repeated("0123456789", 50000, &arena);
    const char *child = arena_format(&arena, "<b x='%s'/>", value);
    assert_ok(read_message(arena_format(&arena, "<a>%s</a>", repeated(child, 24, &arena))));
    assert_int_equal(xml_child_count(root), 24);
}

static void test_message_is_read_in_the_encoding_that_it_declares(void **state)
{
    (void)state;
    const struct bytes forms[] = {
        bytes_of_text("<a x='\xC3\xA9'/>"),
        bytes_of_text("\xEF\xBB\xBF<?xml version='1.0' encoding='utf-8'?><a x='\xC3\xA9'/>"),
        bytes_of_text("<?xml version='1.0' encoding = \"ISO-8859-1\"?><a x='\xE9'/>"),
        bytes_of_text("<?xml version='1.0' encoding='us-ascii' standalone='yes'?><a x='&#233;'/>"),
        utf16("<?xml version='1.0' encoding='UTF-16'?><a x='\xE9'/>"),
    };
    for (size_t i = 0; i < COUNT(forms); i++) {
        assert_ok(read_as(XML_MESSAGE, forms[i]));
        assert_string_equal(xml_attribute(root, "x"), "\xC3\xA9");
    }
    assert_refused(read_as(XML_MESSAGE, utf16("<?xml version='1.0' encoding='UTF-8'?><a/>")),
                   "encoding UTF-8 is wrong");
}

static void test_file_is_read_in_the_encoding_that_it_was_saved_in(void **state)
{
    (void)state;
    const struct bytes forms[] = {
        bytes_of_text("<?xml version='1.0' encoding='UTF-16'?><a x='\xC3\xA9'/>"),
        bytes_of_text("<?xml version='1.0' encoding='ISO-8859-1'?><a x='\xC3\xA9'/>"),
        bytes_of_text("\r\n<?xml version='1.0' encoding='windows-1252'?><a x='\xE9'/>"),
        utf16("\r\n <?xml version='1.0' encoding='UTF-8'?>\r\n<a x='\xE9'/>"),
    };
    for (size_t i = 0; i < COUNT(forms); i++) {
        assert_ok(read_as(XML_FILE, forms[i]));
        assert_string_equal(xml_attribute(root, "x"), "\xC3\xA9");
    }
    assert_refused(read_file("<a>\n<b x='\xE9'/></a>"), "line 2: byte 0xE9 is not UTF-8");
}

static void test_file_keeps_its_line_numbers_past_leading_white_space(void **state)
{
    (void)state;
    assert_ok(read_file("\r\n\r\n  <?xml version='1.0'?>\r\n<a/>"));
    assert_int_equal(root->line, 4);
    assert_refused(read_file("\n\n<?xml version='1.0'?>\n<a></b>"), "line 4: ");
}

static void test_pasted_spaces_are_white_space_except_in_values(void **state)
{
    (void)state;
    const char *xml = "\u00A0<a\n\u00A0\u00A0x='\u00A0'>b\u200B</a>\uFEFF";
    assert_ok(read_file(xml));
    assert_string_equal(xml_attribute(root, "x"), "\u00A0");
    assert_true(xml_token_is(buffer_text(&root->text), "b"));
    assert_refused(read_message(xml), "not XML");
}

static void test_tokens_are_collapsed(void **state)
{
    (void)state;
    assert_string_equal(xml_token(" \t a \r\n b\tc ", &arena), "a b c");
    assert_string_equal(xml_token(" ", &arena), "");
    assert_null(xml_token(NULL, &arena));
    assert_true(xml_token_is("\nlist ", "list"));
    assert_false(xml_token_is("list_response", "list"));
    assert_false(xml_token_is("lis", "list"));
}

static void write_and_read(const char *text)
{
    SCOPED(buffer) out = {0};
    struct xml_writer writer = {.out = &out};
    xml_write_start(&writer, "a");
    xml_write_attribute(&writer, "x", text);
    xml_write_text(&writer, text);
    xml_write_end(&writer, "a");
    assert_ok(read_as(XML_MESSAGE, buffer_bytes(&out)));
}

static void test_written_text_reads_back_exactly(void **state)
{
    (void)state;
    uint64_t seed = 1;
    for (int round = 0; round < 1000; round++) {
        const char *text = round ? awkward_text(&seed, 0, 40, &arena) : "]]>&#38;&amp;\r\n";
        write_and_read(text);
        assert_string_equal(xml_attribute(root, "x"), text);
        assert_string_equal(buffer_text(&root->text), text);
        arena_rewind(&arena, 0);
    }
}

static void test_any_bytes_are_written_as_well_formed_xml(void **state)
{
    (void)state;
    write_and_read("a\x01\xFF\xEF\xBF\xBFz\xC3");
    assert_string_equal(xml_attribute(root, "x"), "a\uFFFD\uFFFD\uFFFDz\uFFFD");
    uint64_t seed = 2;
    for (int round = 0; round < 2000; round++) {
        uint64_t text[3] = {seeded_next(&seed), seeded_next(&seed), 0};
        write_and_read((const char *)text);
        arena_rewind(&arena, 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_tree_has_names_lines_and_joined_text),
        cmocka_unit_test(test_references_in_attributes_are_resolved_once),
        cmocka_unit_test(test_line_numbers_go_past_65535),
        cmocka_unit_test(test_malformed_documents_are_refused_with_line_and_cause),
        cmocka_unit_test(test_nothing_is_printed),
        cmocka_unit_test(test_markup_inside_comments_and_values_is_not_counted),
        cmocka_unit_test(test_depth_limit_is_exact),
        cmocka_unit_test(test_attribute_limit_is_exact),
        cmocka_unit_test(test_an_error_does_not_hide_a_flood_from_the_limits),
        cmocka_unit_test(test_node_limit_is_exact_for_each_kind),
        cmocka_unit_test(test_document_past_libxml2s_ten_megabytes_is_read),
        cmocka_unit_test(test_message_is_read_in_the_encoding_that_it_declares),
        cmocka_unit_test(test_file_is_read_in_the_encoding_that_it_was_saved_in),
        cmocka_unit_test(test_file_keeps_its_line_numbers_past_leading_white_space),
        cmocka_unit_test(test_pasted_spaces_are_white_space_except_in_values),
        cmocka_unit_test(test_tokens_are_collapsed),
        cmocka_unit_test(test_written_text_reads_back_exactly),
        cmocka_unit_test(test_any_bytes_are_written_as_well_formed_xml),
    };
    return cmocka_run_group_tests(tests, NULL, release);
}
