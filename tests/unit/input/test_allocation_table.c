#include "support/unit.h"

#include "base/file.h"
#include "base/limits.h"
#include "input/allocation_table.h"
#include "input/delegation_file.h"
#include "resource/text.h"

static bool read_table(const char *file, struct buffer *listing, struct error *error)
{
    assert_false(delegation_detect(file));
    OWNED(FILE) stream = fmemopen((void *)file, strlen(file), "r");
    OWNED(text_reader) reader = text_reader_new(stream, LIMIT_IMPORT_FILE);
    OWNED(holdings) all = holdings_new();
    OWNED(json_t) ignored = json_array();
    TRY(allocation_table_read(reader, "file", all, ignored, error));
    holdings_finish(all);
    SCOPED(resource_set) set = {0};
    for (size_t i = 0; i < holdings_holder_count(all); i++) {
        buffer_format(listing, "%s<", holdings_get(all, i, &set));
        resource_set_format(&set, listing);
        buffer_add_byte(listing, '>');
    }
    return true;
}

static void test_usual_layouts_are_read(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"Holder,Resource\nb,AS1\na,10.0.0.0/8\nb,\"::/1\nAS3\"\n",
         "a<10.0.0.0/8>b<AS1, AS3, ::/1>"},
        {"handle,asn,ipv4,ipv6\na,\"1, 200;5-6\",-,::/1\nb,,,\n",
         "a<AS1, AS5-AS6, AS200, ::/1>b<>"},
        {"org id,start,end\na,10.0.0.0,10.0.0.2\na,AS1,5\n", "a<AS1-AS5, 10.0.0.0-10.0.0.2>"},
        {"holder,type,start,count\na,ASN,7,2\na,IPv4,10.0.0.0,768\na,ipv6,8000::,/1\na,asn,1,1.0\n",
         "a<AS1, AS7-AS8, 10.0.0.0-10.0.2.255, 8000::/1>"},
        {"registry|cc|type|start|value|date|status|opaque-id\nx|ZA|ipv6|8000::|1|2020|assigned|a\n"
         "x|ZZ|asn|1|1||available|\nx|ZZ|asn|2|1||reserved|b\n",
         "a<8000::/1>b<>"},
        {"holder,network,prefix length\na,10.0.0.0,8\n", "a<10.0.0.0/8>"},
        {"holder,prefix,size\na,10.0.0.0/24,256\na,::/32,65536\n", "a<10.0.0.0/24, ::/32>"},
        {"no,holder,asn,count\n2,a,5,1\n", "a<AS5>"},
        {"{\"holders\":[{\"handle\":7,\"as\":\"1,100\"},{\"orgId\":\"b\",\"asns\":[3,4]}]}",
         "7<AS1, AS100>b<AS3-AS4>"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        struct error error;
        SCOPED(buffer) listing = {0};
        assert_ok(read_table(cases[i][0], &listing, &error));
        assert_string_equal(buffer_text(&listing), cases[i][1]);
    }
}

static void test_what_is_ambiguous_or_wrong_is_refused_by_name(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"holder,as\n3.6E+07,1\n", "file:2: holder \"3.6E+07\": a spreadsheet has made a number"},
        {"holder,as\n\"36,000\",1\n", "a spreadsheet has made a number"},
        {"holder,as\nAcme Ltd,1\n", "may hold only"},
        {"holder,as\na,1\n,2\n", "file:3: the row has no holder"},
        {"holder,as\na,\"64,496\"\n", "one number or several"},
        {"holder,as\na,\"AS64,496\"\n", "not a resource"},
        {"holder,as\na,64 496\n", "one comma between"},
        {"holder,as\na,1.10\n", "as \"1.10\""},
        {"holder,resource\na,64496\n", "not a resource"},
        {"holder,prefix\na,10.0.0.1/8\n", "host bits"},
        {"holder,start,length\na,10.0.0.1,8\n", "host bits"},
        {"holder,network,bits\na,10.0.0.0,8\n", "needs a prefix length"},
        {"holder,start,count\na,2001:db8::,32\n", "write a length as"},
        {"holder,start,count\na,255.255.255.255,2\n", "runs past"},
        {"holder,start,end\na,10.0.0.9,10.0.0.1\n", "from the start on"},
        {"holder,start,end\na,10.0.0.0,::1\n", "not of type ipv4"},
        {"holder,start,end,count\na,10.0.0.0,10.0.0.9,9\n", "another end"},
        {"holder,prefix,count\na,10.0.0.0/32,2\n", "another end"},
        {"holder,prefix,count\nTotal,,512\n", "needs one start"},
        {"holder,start,count\na,AS1,\n", "count is empty"},
        {"holder,start,count\na,AS1,1.000\n", "plain digits"},
        {"holder,ipv4\na,::/1\n", "not of type ipv4"},
        {"holder,type,resource\na,PA,10.0.0.0/8\n", "type \"PA\""},
        {"holder,as,status\na,1,\n", "status \"\""},
        {"holder,as,new nets\na,1,10.0.0.0/8\n", "column \"new nets\": it has resources in it"},
        {"[{\"holder\":\"a\",\"as\":1,\"more\":{\"v4\":[\"10.0.0.0/8\"]}}]", "column \"more\""},
        {"holder,name\na,b\n", "no column is named \"as\" or"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        struct error error;
        SCOPED(buffer) listing = {0};
        assert_refused(read_table(cases[i][0], &listing, &error), cases[i][1]);
    }
}

static void test_delegation_files_are_told_from_tables_even_when_damaged(void **state)
{
    (void)state;
    assert_true(delegation_detect("# note\ntitle;;;;\n2,3;x;1;0;;1;0\n"));
    assert_true(delegation_detect("registry|cc|type|start|value\n2|x|1|0|1|1|0\n"));
    assert_true(delegation_detect("2|x|1|many\n"));
    assert_true(delegation_detect("x|ZA|asn|1|1|2020|allocated|a\n"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_usual_layouts_are_read),
        cmocka_unit_test(test_what_is_ambiguous_or_wrong_is_refused_by_name),
        cmocka_unit_test(test_delegation_files_are_told_from_tables_even_when_damaged),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
