#include "base/limits.h"
#include "object/uri.h"
#include "support/unit.h"

static void test_usable_uris_pass(void **state)
{
    (void)state;
    static const char *const uris[] = {
        "rsync://localhost:8730/repo/",
        "rsync://127.0.0.1/repo/a_b/C-1.mft",
        "rsync://rpki.example.net./repo/a%2Fb/~c/",
        "https://localhost:65535/rrdp/notification.xml",
        "http://example.net/repo/a.crl",
    };
    struct error error;
    for (size_t i = 0; i < COUNT(uris); i++)
        assert_ok(uri_check(bytes_of_text(uris[i]), &error));
}

static void test_unusable_uris_are_refused_with_the_cause(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"", "is empty"},
        {"example.net/repo/", "no scheme"},
        {"RSYNC://example.net/repo/", "not in lower case"},
        {"httpS://example.net/n.xml", "not in lower case"},
        {"rsync:///repo/", "no host"},
        {"https://", "no host"},
        {"rsync://:873/repo/", "no host"},
        {"rsync://-e/repo/", "malformed host"},
        {"rsync://a..b/repo/", "malformed host"},
        {"https://a?b/n.xml", "malformed host"},
        {"rsync://[::1]/repo/", "IPv6 address"},
        {"rsync://user@example.net/repo/", "user name"},
        {"rsync://example.net:/repo/", "malformed port"},
        {"rsync://example.net:0/repo/", "malformed port"},
        {"rsync://example.net:65536/repo/", "malformed port"},
        {"rsync://example.net", "no module"},
        {"rsync://example.net/", "no module"},
        {"rsync://example.net/repo", "no module"},
        {"rsync://example.net//", "empty path segment"},
        {"rsync://example.net/repo//a/", "empty path segment"},
        {"rsync://example.net/repo/../", "starts with a dot"},
        {"rsync://example.net/repo/.a/", "starts with a dot"},
        {"rsync://example.net/repo/%2e%2E/", "starts with a dot"},
        {"rsync://example.net/repo/%/", "percent escape"},
        {"rsync://example.net/repo/%00/", "percent escape"},
        {"rsync://example.net/repo/a b/", "a space"},
        {"rsync://example.net/repo/\n/", "repo/\\x0A/\" has a space, a control character"},
        {"rsync://example.net/repo/\xC3\xA9/", "outside ASCII"},
        {"rsync://example.net/repo/a\\b/", "cannot hold"},
        {"rsync://example.net/repo/a@b/", "cannot hold"},
        {"https://example.net/n.xml?a=b", "a query"},
        {"https://example.net/n.xml#a", "a fragment"},
    };
    struct error error;
    for (size_t i = 0; i < COUNT(cases); i++)
        assert_refused(uri_check(bytes_of_text(cases[i][0]), &error), cases[i][1]);
    assert_refused(uri_check(BYTES_OF("rsync://example.net/repo/\0a"), &error), "control");
}

static void test_lengths_are_limited(void **state)
{
    (void)state;
    struct error error;
    SCOPED(buffer) uri = {0};
    buffer_format(&uri, "rsync://example.net/repo/%0255d", 0);
    assert_ok(uri_check(buffer_bytes(&uri), &error));
    buffer_add_byte(&uri, 'a');
    assert_refused(uri_check(buffer_bytes(&uri), &error), "more than 255 bytes");

    buffer_truncate(&uri, 30);
    while (uri.size < LIMIT_URI)
        buffer_add_text(&uri, "/a");
    assert_ok(uri_check(buffer_bytes(&uri), &error));
    buffer_add_byte(&uri, 'a');
    assert_refused(uri_check(buffer_bytes(&uri), &error), "2049 bytes");
}

static void test_file_names_follow_rfc_9286(void **state)
{
    (void)state;
    static const char *const bad[] = {"", ".mft", "mft", "a.b.mft", "a+.mft", "a.mf", "a.m4t"};
    for (size_t i = 0; i < COUNT(bad); i++)
        assert_false(uri_is_file_name(bytes_of_text(bad[i]), NULL));
    assert_true(uri_is_file_name(bytes_of_text("_a-Z9.roa"), NULL));
    assert_true(uri_is_file_name(bytes_of_text("a.mft"), "mft"));
    assert_false(uri_is_file_name(bytes_of_text("a.MFT"), "mft"));
}

static void test_a_file_is_directly_in_its_own_directory_alone(void **state)
{
    (void)state;
    struct bytes file = bytes_of_text("rsync://h/m/ab/c.mft");
    assert_true(uri_is_directly_in(file, bytes_of_text("rsync://h/m/ab/")));
    assert_true(uri_is_directly_in(file, bytes_of_text("rsync://h/m/ab")));
    assert_false(uri_is_directly_in(file, bytes_of_text("rsync://h/m/a")));
    assert_false(uri_is_directly_in(file, bytes_of_text("rsync://h/m/")));
    assert_false(uri_is_directly_in(file, bytes_of_text("rsync://H/m/ab/")));
    assert_false(uri_is_directly_in(bytes_of_text("rsync://h/m/"), bytes_of_text("rsync://h/m/")));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_usable_uris_pass),
        cmocka_unit_test(test_unusable_uris_are_refused_with_the_cause),
        cmocka_unit_test(test_lengths_are_limited),
        cmocka_unit_test(test_file_names_follow_rfc_9286),
        cmocka_unit_test(test_a_file_is_directly_in_its_own_directory_alone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
