#include "support/ranges.h"

#include "base/file.h"
#include "base/limits.h"
#include "input/delegation_file.h"
#include "resource/text.h"

#define HEADER(records) "2|test|20240105|" #records "|19700101|20240105|+0000\n"
#define ONE(row) HEADER(1) row "\n"

static const char sample[] = HEADER(6) "test|*|asn|*|2|summary\n"
                                       "test|*|ipv4|*|2|summary\n"
                                       "test|*|ipv6|*|2|summary\n"
                                       "test|ZA|asn|64496|3|19910301|allocated|BBBB\n"
                                       "test|ZZ|asn|64500|1||available|\n"
                                       "test|ZA|ipv4|10.0.1.0|768|19930312|assigned|AAAA\n"
                                       "test|ZZ|ipv4|192.0.2.0|256||reserved|CCCC\n"
                                       "test|ZZ|ipv6|2001:db9::|32||reserved\n"
                                       "test|ZA|ipv6|2001:db8::|32|20051021|allocated|BBBB\n";
static const char sample_holdings[] = "AAAA: 10.0.1.0-10.0.3.255\n"
                                      "BBBB: AS64496-AS64498, 2001:db8::/32\n";

/* Appends a line for each holder. */
static bool import(struct bytes file, struct buffer *listing, struct error *error)
{
    OWNED(FILE) stream = fmemopen((void *)file.data, file.size, "r");
    OWNED(text_reader) reader = text_reader_new(stream, LIMIT_IMPORT_FILE);
    OWNED(holdings) all = holdings_new();
    TRY(delegation_read(reader, "file", all, error));
    holdings_finish(all);
    SCOPED(resource_set) set = {0};
    for (size_t i = 0; i < holdings_holder_count(all); i++) {
        buffer_format(listing, "%s: ", holdings_get(all, i, &set));
        resource_set_format(&set, listing);
        buffer_add_byte(listing, '\n');
    }
    return true;
}

static void assert_imports(const char *file, const char *expected)
{
    struct error error;
    SCOPED(buffer) listing = {0};
    assert_ok(import(bytes_of_text(file), &listing, &error));
    assert_string_equal(buffer_text(&listing), expected);
}

static void test_only_allocated_and_assigned_rows_count(void **state)
{
    (void)state;
    assert_imports(sample, sample_holdings);
    assert_imports(HEADER(0), "");
}

static void test_forms_of_the_other_registries_are_read(void **state)
{
    (void)state;
    assert_imports("######\n#\n# CONDITIONS OF USE, \"quoted | caf\xE9\n\n"
                   "2.3|test|20240105|3||20240104|+1000\n"
                   "test|NL|ipv4|10.0.0.0|1280|20090417|allocated|"
                   "00000000-1111-2222-3333-444444444444|e-stats|more\n"
                   "# a comment among the rows\n"
                   "test|US|asn|4294967295|1|00000000|assigned|0123456789abcdef0123456789abcdef\n"
                   "test|BR|ipv4|255.255.255.0|256|20190211|allocated|25\n",
                   "00000000-1111-2222-3333-444444444444: 10.0.0.0-10.0.4.255\n"
                   "0123456789abcdef0123456789abcdef: AS4294967295\n"
                   "25: 255.255.255.0/24\n");
}

static void test_saving_in_a_spreadsheet_changes_nothing(void **state)
{
    (void)state;
    static const struct {
        const char *title, *line_start, *delimiter, *line_end;
    } forms[] = {
        {"\xEF\xBB\xBF", "", "|", "\r\n"},
        {"", "", "|", "\r"},
        {"sep=;\n", "", ";", ";;\n;;;;;;;\n"},
        {"Delegations, 5 January,,,\n,,,\n", "", ",", "\n\n"},
        {"2024 \"final\n", "", "\t", "\t\n \n"},
        {"registry|cc|type|start|value|date|status|opaque-id\n", " ", " | ", "\xC2\xA0\n"},
        {"\"# a comment\"\n", "\"", "\",\"", "\"\n"},
        {"", "\"", "|", "\"\n\"\"\n"},
    };
    for (size_t i = 0; i < COUNT(forms); i++) {
        SCOPED(buffer) file = {0};
        buffer_add_text(&file, forms[i].title);
        for (const char *c = sample; *c; c++) {
            if (c == sample || c[-1] == '\n')
                buffer_add_text(&file, forms[i].line_start);
            if (*c == '|' || *c == '\n')
                buffer_add_text(&file, *c == '|' ? forms[i].delimiter : forms[i].line_end);
            else
                buffer_add_byte(&file, (uint8_t)*c);
        }
        assert_imports(buffer_text(&file), sample_holdings);
    }
    assert_imports("2,3;TEST;1;2;0;0;0\n"
                   "Registry;CC;Type;Start;Value;Date;Status;Opaque-id\n"
                   "TEST;*;ASN;*;2;Summary\n"
                   "Members;;;;\n"
                   "TEST;za;ASN;1;1;01/03/1991;Allocated;aB\n"
                   "Test;ZA;Asn;2;1;;ASSIGNED;Ab\n",
                   "Ab: AS2\naB: AS1\n");
}

static void test_bad_file_is_refused_by_line_and_cause(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"\n", "file:1: the file ends with no header line"},
        {"<html>\n</html>\n", "file:2: the file ends with no header line"},
        {"\x1F\x8B\x08", "file:1: the file is compressed with gzip"},
        {"test|ZA|asn|1|1||allocated|A\n", "file:1: a row comes before the header line"},
        {"3|test|1|0|0|0|0\n", "file:1: version \"3\""},
        {"2|test|1|1,024|0|0|0\n", "file:1: record count \"1,024\""},
        {HEADER(0) HEADER(0), "file:2: a second header line"},
        {HEADER(2) "test|ZA|asn|1|1||allocated|A\n",
         "file:1: the header line's record count is 2, but the file has 1; it may be cut short"},
        {HEADER(0) "test|ZZ|asn|1|1||reserved|\n", "file:1: the header line's record count is 0"},
        {ONE("test|*|ipv4|*|1|summary\ntest|ZA|asn|1|1||allocated|A"),
         "file:2: the ipv4 summary line's record count is 1, but the file has 0"},
        {ONE("test|*|asn|*|0|summary\ntest|*|asn|*|0|summary"),
         "file:3: line 2 has the asn summary"},
        {ONE("test|ZA|asn|1|1|19910301|allocated"), "file:2: the row has no opaque id to name"},
        {ONE("test|ZA|asn|1|1||assigned|"), "file:2: the row is assigned, but has no opaque id"},
        {ONE("test|ZA|asn|1|1"), "file:2: the row has only 5 of the fields"},
        {ONE("test|ZA|asn|1|1||allocated|\"A"), "file:2: a quotation mark"},
        {ONE("test|ZA|ipv5|1|1||allocated|A"), "file:2: type \"ipv5\""},
        {ONE("test|ZA|asn|1|1||alocated|A"), "file:2: status \"alocated\""},
        {ONE("test|ZA|asn|1|0||allocated|A"), "file:2: value \"0\""},
        {ONE("test|ZA|asn|1|-1||reserved|"), "file:2: value \"-1\""},
        {ONE("test|ZA|asn|4294967295|2||allocated|A"), "runs past AS4294967295"},
        {ONE("test|ZA|asn|1.10|1||allocated|A"), "file:2: start \"1.10\""},
        {ONE("test|ZA|ipv4|10.0.0.0|1.024||allocated|A"), "file:2: value \"1.024\""},
        {ONE("test|ZA|ipv4|255.255.255.0|257||allocated|A"), "runs past 255.255.255.255"},
        {ONE("test|ZA|ipv4|010.0.0.0|256||allocated|A"), "leading zeros"},
        {ONE("test|ZA|ipv4|2001:db8::|32||allocated|A"), "not an IPv4 address"},
        {ONE("test|ZA|ipv6|2001:db8::|256||allocated|A"), "value \"256\": the prefix length"},
        {ONE("test|ZA|ipv6|2001:db9::|31||allocated|A"), "the prefix would be 2001:db8::/31"},
        {ONE("test|ZA|asn|1|1||allocated|caf\xE9"), "file:2: opaque id \"caf\\xE9\""},
        {ONE("test|ZA|asn|1|1||allocated|3.61E+49"), "a spreadsheet has made a number of it"},
        {HEADER(2) "one|ZA|asn|1|1||allocated|A\ntwo|ZA|asn|2|1||allocated|A\n",
         "file:3: registry \"two\": earlier rows have \"one\""},
        {HEADER(1) "test;ZA;asn;1;1;;allocated;A\n", "record count is 1, but the file has 0"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        struct error error;
        SCOPED(buffer) listing = {0};
        assert_refused(import(bytes_of_text(cases[i][0]), &listing, &error), cases[i][1]);
        assert_int_equal(error.class, ERROR_OPERATOR);
    }
}

static void test_other_kind_of_file_is_refused_early(void **state)
{
    (void)state;
    struct error error;
    SCOPED(buffer) file = {0};
    SCOPED(buffer) listing = {0};
    for (int i = 0; i < 1000; i++)
        buffer_add_text(&file, "AS64496,192.0.2.0/24,24,ta\n");
    assert_refused(import(buffer_bytes(&file), &listing, &error), "file:21: not a delegation file");
}

static void test_file_cut_at_any_byte_is_refused(void **state)
{
    (void)state;
    struct error error;
    SCOPED(buffer) listing = {0};
    struct bytes file = bytes_of_text(sample);
    for (file.size -= 2; file.size > 0; file.size--)
        assert_refused(import(file, &listing, &error), "file:");

    file.size = strlen(sample) - 2;
    assert_refused(import(file, &listing, &error), "file:10: opaque id \"BBB\": it is shorter");
    file.size++;
    assert_ok(import(file, &listing, &error));
    assert_string_equal(buffer_text(&listing), sample_holdings);
}

/* The totals were worked out apart, by adding up the file's value column. */
static void test_afrinic_file_gives_its_holders(void **state)
{
    (void)state;
    struct error error;
    OWNED(FILE) stream = fopen(vector_path("registry/delegated-afrinic-extended-latest"), "r");
    assert_non_null(stream);
    OWNED(text_reader) reader = text_reader_new(stream, LIMIT_IMPORT_FILE);
    OWNED(holdings) all = holdings_new();
    assert_ok(delegation_read(reader, "afrinic", all, &error));
    holdings_finish(all);
    assert_int_equal(holdings_row_count(all), 8643);
    assert_int_equal(holdings_holder_count(all), 2635);

    resource_number totals[FAMILY_COUNT] = {0};
    SCOPED(resource_set) set = {0};
    for (size_t i = 0; i < holdings_holder_count(all); i++) {
        if (strcmp(holdings_get(all, i, &set), "F363E51A") == 0)
            assert_ranges(&set, "164.146.0.0-164.151.255.255");
        for (enum family family = 0; family < FAMILY_COUNT; family++) {
            const struct range_list *list = &set.family[family];
            for (size_t j = 0; j < list->count; j++)
                totals[family] += list->items[j].last - list->items[j].first + 1;
        }
    }
    assert_int_equal(totals[FAMILY_AS], 2431);
    assert_int_equal(totals[FAMILY_IPV4], 115863552);
    assert_int_equal(totals[FAMILY_IPV6] >> 64, 45363883999232);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_only_allocated_and_assigned_rows_count),
        cmocka_unit_test(test_forms_of_the_other_registries_are_read),
        cmocka_unit_test(test_saving_in_a_spreadsheet_changes_nothing),
        cmocka_unit_test(test_bad_file_is_refused_by_line_and_cause),
        cmocka_unit_test(test_other_kind_of_file_is_refused_early),
        cmocka_unit_test(test_file_cut_at_any_byte_is_refused),
        cmocka_unit_test(test_afrinic_file_gives_its_holders),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
