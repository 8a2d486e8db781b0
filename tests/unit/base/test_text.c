#include "support/unit.h"

#include <iconv.h>

#include "base/file.h"
#include "base/limits.h"
#include "base/text.h"

#define RAW(literal) ((struct bytes){(const uint8_t *)(literal), sizeof(literal) - 1})
#define MARK "\xEF\xBB\xBF"

static void transcode(const char *text, const char *encoding, struct buffer *out)
{
    iconv_t converter = iconv_open(encoding, "UTF-8");
    size_t left = strlen(text);
    size_t room = 4 * left;
    char *to = (char *)buffer_extend(out, room);
    assert_int_equal(iconv(converter, (char **)&text, &left, &to, &room), 0);
    buffer_truncate(out, out->size - room);
    iconv_close(converter);
}

/* Joins the lines again. A failure is given its line, as a caller would. */
static bool read_stream(FILE *stream, size_t limit, struct buffer *out, struct error *error)
{
    OWNED(text_reader) reader = text_reader_new(stream, limit);
    for (size_t count = 0;; count++) {
        char *line;
        if (!text_reader_line(reader, &line, error))
            return FAIL_IN(error, "line %zu", text_reader_line_number(reader));
        assert_int_equal(text_reader_line_number(reader), count + (line != NULL));
        if (!line)
            return true;
        buffer_format(out, "%s%s", line, text_reader_line_ended(reader) ? "\n" : "");
    }
}

static bool read_lines(struct bytes raw, size_t limit, struct buffer *out, struct error *error)
{
    OWNED(FILE) stream = fmemopen((void *)raw.data, raw.size, "r");
    return read_stream(stream, limit, out, error);
}

static void assert_decodes(struct bytes raw, const char *expected)
{
    struct error error;
    SCOPED(buffer) whole = {0};
    SCOPED(buffer) joined = {0};
    assert_ok(text_decode(raw, &whole, &error));
    assert_ok(read_lines(raw, raw.size, &joined, &error));
    assert_true(bytes_equal(buffer_bytes(&whole), bytes_of_text(expected)));
    assert_true(bytes_equal(buffer_bytes(&joined), bytes_of_text(expected)));
}

static void assert_undecodable(struct bytes raw, const char *words)
{
    struct error error;
    SCOPED(buffer) out = {0};
    buffer_add_text(&out, "kept\n");
    assert_refused(text_decode(raw, &out, &error), words);
    assert_string_equal(buffer_text(&out), "kept\n");
    assert_refused(read_lines(raw, raw.size, &out, &error), words);
}

static void test_line_ends_become_lf(void **state)
{
    (void)state;
    assert_decodes(RAW("a\r\nb\rc\n\n\r\r\nd"), "a\nb\nc\n\n\n\nd");
    assert_decodes(RAW("\r"), "\n");
    assert_decodes(RAW(""), "");
}

static void test_only_leading_marks_are_dropped(void **state)
{
    (void)state;
    assert_decodes(RAW(MARK), "");
    assert_decodes(RAW("\xFF\xFE"), "");
    assert_decodes(RAW(MARK MARK "a" MARK), "a" MARK);
}

static void test_legacy_code_page_passes_through(void **state)
{
    (void)state;
    assert_decodes(RAW("# C\xF4te d'Ivoire \x80\r\nx\xE9"), "# C\xF4te d'Ivoire \x80\nx\xE9");
}

/* Long enough for characters and CRLF pairs to straddle the reader's chunks. */
static void test_every_encoding_gives_the_same_text(void **state)
{
    (void)state;
    static const char *const encodings[] = {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE",
                                            "UTF-32BE"};
    for (int shift = 0; shift < 11; shift++) {
        SCOPED(buffer) saved = {0};
        SCOPED(buffer) clean = {0};
        buffer_format(&saved, MARK "%*s", 300 + shift, "");
        buffer_format(&clean, "%*s", 300 + shift, "");
        for (int i = 0; i < 12000; i++) {
            buffer_add_text(&saved, "\xC3\xA9\xE2\x82\xAC\xF0\x9F\x8C\x8D\r\n");
            buffer_add_text(&clean, "\xC3\xA9\xE2\x82\xAC\xF0\x9F\x8C\x8D\n");
        }
        for (size_t i = 0; i < COUNT(encodings); i++) {
            SCOPED(buffer) raw = {0};
            transcode(buffer_text(&saved), encodings[i], &raw);
            assert_decodes(buffer_bytes(&raw), buffer_text(&clean));
        }
    }
}

static void test_plain_utf16_needs_no_mark(void **state)
{
    (void)state;
    assert_decodes(RAW("a\0\xAC\x20\r\0\n\0"), "a\xE2\x82\xAC\n");
    assert_decodes(RAW("\0a\x20\xAC\0\r\0\n"), "a\xE2\x82\xAC\n");
}

static void test_what_is_not_text_is_refused_by_line(void **state)
{
    (void)state;
    assert_undecodable(RAW("one\r\ntwo\0three\n"), "line 2: there is a NUL byte");
    assert_undecodable(RAW("a\0"), "line 1: there is a NUL byte");
    assert_undecodable(RAW("a\0\0\0b\0\0\0"), "NUL");
    assert_undecodable(RAW("\xFE\xFF\0a\0\n\0\0"), "line 2: there is a NUL byte");
    assert_undecodable(RAW("\xFE\xFF\0a\0\n\xDC\0\0b"), "line 2: the text is not valid UTF-16BE");
    assert_undecodable(RAW("\xFE\xFF\0a\0"), "line 1: the file ends in the middle of a UTF-16BE");
    assert_undecodable(RAW("\xFF\xFE\x3C\xD8"), "ends in the middle");
    assert_undecodable(RAW("\0\0\xFE\xFF\0\x11\0\0"), "not valid UTF-32BE");
}

static void test_archives_are_named(void **state)
{
    (void)state;
    assert_undecodable(RAW("\x1F\x8B\x08\0"), "gzip");
    assert_undecodable(RAW("BZh91AY&SY"), "bzip2");
    assert_undecodable(RAW("PK\3\4\x14\0"), "workbook");
}

static void test_stream_past_its_limit_is_refused(void **state)
{
    (void)state;
    struct error error;
    SCOPED(buffer) out = {0};
    assert_refused(read_lines(RAW("abc\ndef\n"), 7, &out, &error), "past the limit of 7 bytes");
}

static void test_file_past_its_limit_is_refused_at_once(void **state)
{
    (void)state;
    struct error error;
    SCOPED(buffer) out = {0};
    OWNED(FILE) file = tmpfile();
    assert_non_null(file);
    for (size_t i = 0; i < MIB / 2; i++)
        (void)fputs("a\n", file);
    assert_int_equal(fseek(file, 0, SEEK_SET), 0);
    assert_refused(read_stream(file, MIB - 1, &out, &error), "line 1: the file is past the limit");
}

static void test_line_may_be_as_long_as_its_limit(void **state)
{
    (void)state;
    struct error error;
    SCOPED(buffer) raw = {0};
    SCOPED(buffer) out = {0};
    buffer_format(&raw, "first\n%*s", (int)LIMIT_IMPORT_LINE, "");
    assert_decodes(buffer_bytes(&raw), buffer_text(&raw));
    buffer_add_text(&raw, "x\n");
    assert_refused(read_lines(buffer_bytes(&raw), raw.size, &out, &error),
                   "line 2: the line is past the limit");
}

static void test_failed_read_is_not_the_end_of_the_file(void **state)
{
    (void)state;
    struct error error;
    SCOPED(buffer) out = {0};
    OWNED(FILE) folder = fopen(".", "r");
    assert_non_null(folder);
    assert_refused(read_stream(folder, MIB, &out, &error), "cannot read the file: Is a directory");
}

static void test_trimming_spares_the_inside(void **state)
{
    (void)state;
    assert_true(bytes_equal(text_trim(RAW(" \xC2\xA0\tx y\xC2\xA0 ")), RAW("x y")));
    assert_true(bytes_equal(text_trim(RAW("voil\xC3\xA0")), RAW("voil\xC3\xA0")));
    assert_int_equal(text_trim(RAW(" \t")).size, 0);
}

static void test_utf8_is_told_from_other_bytes(void **state)
{
    (void)state;
    assert_true(text_is_utf8(RAW("")));
    assert_true(text_is_utf8(RAW("a\xC3\xA9\xF0\x9F\x8C\x8D")));
    static const char *const bad[] = {"cl\xE9", "\xC3", "\xC0\x80", "\xED\xA0\x80",
                                      "\xF4\x90\x80\x80"};
    for (size_t i = 0; i < COUNT(bad); i++)
        assert_false(text_is_utf8(bytes_of_text(bad[i])));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_line_ends_become_lf),
        cmocka_unit_test(test_only_leading_marks_are_dropped),
        cmocka_unit_test(test_legacy_code_page_passes_through),
        cmocka_unit_test(test_every_encoding_gives_the_same_text),
        cmocka_unit_test(test_plain_utf16_needs_no_mark),
        cmocka_unit_test(test_what_is_not_text_is_refused_by_line),
        cmocka_unit_test(test_archives_are_named),
        cmocka_unit_test(test_stream_past_its_limit_is_refused),
        cmocka_unit_test(test_file_past_its_limit_is_refused_at_once),
        cmocka_unit_test(test_line_may_be_as_long_as_its_limit),
        cmocka_unit_test(test_failed_read_is_not_the_end_of_the_file),
        cmocka_unit_test(test_trimming_spares_the_inside),
        cmocka_unit_test(test_utf8_is_told_from_other_bytes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
