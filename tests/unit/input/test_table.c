#include "support/unit.h"

#include "base/file.h"
#include "base/limits.h"
#include "input/table.h"

static bool note_row(const struct table_row *row, void *out, struct error *error)
{
    if (strcmp(row->cells[0], "bad") == 0)
        return table_refuse("name", row->cells[0], "refused", error);
    buffer_format(out, "%zu<%s|%s>", row->line, row->cells[0],
                  row->cells[1] ? row->cells[1] : "absent");
    return true;
}

static bool note_other(const char *heading, const char *cell, void *out, struct error *error)
{
    (void)error;
    buffer_format(out, "(%s=%s)", heading, cell);
    return true;
}

static const struct table_form form = {
    .columns = {{"name", "name orgid", 1}, {"size", "size maxlength", 0}},
    .keys = "rows data",
    .visit = note_row,
    .visit_other = note_other,
};

static bool read_text(const char *file, struct buffer *out, struct error *error)
{
    OWNED(FILE) stream = fmemopen((void *)file, strlen(file), "r");
    OWNED(text_reader) reader = text_reader_new(stream, LIMIT_IMPORT_FILE);
    return table_read(reader, "file", &form, out, error);
}

static void assert_reads(const char *file, const char *expected)
{
    struct error error;
    SCOPED(buffer) out = {0};
    assert_ok(read_text(file, &out, &error));
    assert_string_equal(buffer_text(&out), expected);
}

static void assert_fault(const char *file, const char *words)
{
    struct error error;
    SCOPED(buffer) out = {0};
    assert_refused(read_text(file, &out, &error), words);
    assert_int_equal(error.class, ERROR_OPERATOR);
}

static void test_csv_is_read_however_it_was_saved(void **state)
{
    (void)state;
    assert_reads("name,size\na,1\nb,2", "2<a|1>3<b|2>");
    assert_reads("\xEF\xBB\xBFMax Length;Org-ID\r\n 1,5 ; a \r\n", "2<a|1,5>");
    assert_reads("size\tname\n\ta\n", "2<a|>");
    assert_reads("sep=:\nname:size\na:1\n", "3<a|1>");
    assert_reads("[Draft] list\n,,\nname,size,\n\n,,\n# note, \"\na,1,,\nNAME,size\nb\n",
                 "7<a|1>9<b|>");
    assert_reads("name,note\n\"a\n\nb\",x\n'007,\n\"=\"\"1E5\"\"\",\n",
                 "(note=x)2<a\n\nb|absent>5<007|absent>6<1E5|absent>");
}

static void test_csv_faults_name_their_line(void **state)
{
    (void)state;
    assert_fault("\n", "file:1: the file is empty");
    assert_fault("title\nsize,who\n1,a\n",
                 "file:2: neither JSON nor a table under a header line: no column is "
                 "named \"name\"");
    assert_fault("name,Org ID\n", "file:1: the columns \"name\" and \"Org ID\" mean the same");
    assert_fault("name,size\na,1,2\n", "file:2: the row has more cells");
    assert_fault("name,size\na,1\n\"b,2\nc,3\n", "file:3: a quotation mark is never closed");
    assert_fault("name,size\n\"a\"b,1\n", "file:2: a quotation mark");
    assert_fault("name,size\na,1\nb", "file:3: the last row has too few cells");
    assert_fault("name\n\nbad\n", "file:3: name \"bad\": refused");
}

static void test_json_is_read_bare_or_under_a_key(void **state)
{
    (void)state;
    assert_reads(" [ ]\n", "");
    assert_reads("[{\"name\":\"a\",\"maxLength\":24},\n{\"name\":7,\n\"size\":null},\n"
                 "{\"name\":[\"x\",1],\"more\":{\"deep\":[true]}}]",
                 "1<a|24>2<7|>(more=true)4<x, 1|absent>");
    assert_reads("{\"n\":1,\"other\":[1,{}],\"meta\":{\"rows\":2},\n\"Rows\":[{\"name\":\"a\"}],"
                 "\"z\":2.5}",
                 "2<a|absent>");
}

static void test_json_faults_name_their_line(void **state)
{
    (void)state;
    assert_fault("[{\"name\":\"a\"},\n{\"size\":1}]", "file:2: no field is named \"name\"");
    assert_fault("[\n{\n\"name\":a}]", "file:3: not valid JSON");
    assert_fault("[{\"name\":\"a\",\"name\":\"b\"}]", "duplicate");
    assert_fault("[{\"name\":{}}]", "an object cannot stand here");
    assert_fault("[[1]]", "not an object");
    assert_fault("{\"name\":\"a\"}", "has none under \"rows\"");
    assert_fault("{\"rows\":[],\"data\":[]}", "a second array");
    assert_fault("[]\n[]", "file:2: more follows");
}

static void test_json_cut_anywhere_is_refused(void **state)
{
    (void)state;
    char file[] = "{\"rows\": [{\"name\": \"a\", \"size\": 12}, {\"name\": \"b\"}], \"n\": 2}";
    for (size_t length = strlen(file) - 1; length > 0; length--) {
        file[length] = '\0';
        assert_fault(file, "cut short");
    }
}

static void test_long_json_line_is_streamed_and_a_long_element_refused(void **state)
{
    (void)state;
    SCOPED(buffer) file = {0};
    SCOPED(buffer) expected = {0};
    for (int i = 0; file.size < 5 * MIB; i++) {
        buffer_format(&file, "%c{\"name\":\"%d\"%500s}", i ? ',' : '[', i, "");
        buffer_format(&expected, "1<%d|absent>", i);
    }
    buffer_add_text(&file, "]");
    assert_reads(buffer_text(&file), buffer_text(&expected));

    buffer_truncate(&file, strlen("[{\"name\":\""));
    memset(buffer_extend(&file, 3 * MIB), 'x', 3 * MIB);
    assert_fault(buffer_text(&file), "past the limit");
}

static void test_written_text_stays_text(void **state)
{
    (void)state;
    SCOPED(buffer) out = {0};
    const char *cells[] = {"=1+1", "@x",    "-2",    "007",          "36E10",         "1-2",
                           "24",   "a,\"b", "plain", "192.0.2.0/24", "2001:678::/32", NULL};
    table_write_row(cells, COUNT(cells), &out);
    assert_string_equal(buffer_text(&out), "'=1+1,'@x,'-2,'007,'36E10,'1-2,24,\"a,\"\"b\",plain,"
                                           "192.0.2.0/24,2001:678::/32,\r\n");
}

static void test_what_is_written_is_read_again(void **state)
{
    (void)state;
    uint64_t seed = 1;
    for (int round = 0; round < 2000; round++) {
        static const char alphabet[] = "=+-@'\",;#\n |01E.a";
        char cell[8] = {0};
        size_t length = 1 + seeded_next(&seed) % 6;
        for (size_t i = 0; i < length; i++)
            cell[i] = alphabet[seeded_next(&seed) % (sizeof alphabet - 1)];
        if (cell[length - 1] == ' ')
            continue;
        SCOPED(buffer) file = {0};
        table_write_row((const char *[]){"name", "size"}, 2, &file);
        table_write_row((const char *[]){cell, cell}, 2, &file);
        OWNED(char) expected = string_format("2<%s|%s>", cell, cell);
        assert_reads(buffer_text(&file), expected);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_csv_is_read_however_it_was_saved),
        cmocka_unit_test(test_csv_faults_name_their_line),
        cmocka_unit_test(test_json_is_read_bare_or_under_a_key),
        cmocka_unit_test(test_json_faults_name_their_line),
        cmocka_unit_test(test_json_cut_anywhere_is_refused),
        cmocka_unit_test(test_long_json_line_is_streamed_and_a_long_element_refused),
        cmocka_unit_test(test_written_text_stays_text),
        cmocka_unit_test(test_what_is_written_is_read_again),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
