/* The captured messages, each at its own signing time. */
#include "support/draft.h"

#include <stdio.h>

#include "base/clock.h"
#include "protocol/bpki.h"
#include "protocol/message.h"

#define KRILL "krill/krill-ca1-id-cert.der"
#define NO_PATH "(3): there is no path"

/* CMS.tsv gives the signing time and the anchor. A message that has none there gets Krill's. */
static const struct verdict {
    const char *file;
    const char *strict; /* the refusal, or NULL */
    unsigned tolerance; /* the one that changes it */
    const char *tolerant;
} verdicts[] = {
    {"afrinic/afrinic-response.der", "stale since 2021-03-31T07:46:30Z", TOLERATE_STALE_CRL, NULL},
    {"apnic/A971C-resp.der", "(1b): the SignedData version is 1", 0, NULL},
    {"apnic/A971C.1.der", "(1d): there is no CRL", 0, NULL},
    {"apnic/A971C.3.der", "(1d): there is no CRL", 0, NULL},
    {"apnic/A971C.der", NO_PATH, 0, NULL},
    {"apnic/apnic-list-response.der", NULL, 0, NULL},
    {"apnic/apnic-response.der", NULL, 0, NULL},
    {"apnic/apnic-testbed-response.der", "(3): the EE certificate: it expired", 0, NULL},
    {"dtag-ripe/dtag-inbound-10.der", "(1l): not DER", TOLERATE_BER, NO_PATH},
    {"dtag-ripe/dtag-inbound-2.der", "(1l): not DER", TOLERATE_BER, NO_PATH},
    {"dtag-ripe/dtag-outbound-1.der", NO_PATH, 0, NULL},
    {"dtag-ripe/dtag-outbound-9.der", NO_PATH, 0, NULL},
    {"krill/krill-ca1-list-pdu.der", NULL, 0, NULL},
    {"ripe/ncc-response.ber", NULL, 0, NULL}, /* DER, despite its name */
    {"rpkid/pdu.170.der", NULL, 0, NULL},
    {"rpkid/pdu.171.der", NO_PATH, 0, NULL},
    {"rpkid/pdu.172.der", NULL, 0, NULL},
    {"rpkid/pdu.173.der", NO_PATH, 0, NULL},
    {"rpkid/pdu.180.der", NULL, 0, NULL},
    {"rpkid/pdu.183.der", NULL, 0, NULL},
    {"rpkid/pdu.184.der", NULL, 0, NULL},
    {"rpkid/pdu.189.der", NULL, 0, NULL},
    {"rpkid/pdu.196.der", NULL, 0, NULL},
    {"rpkid/pdu.199.der", NULL, 0, NULL},
    {"rpkid/pdu.200.der", NULL, 0, NULL},
    {"rpkid/pdu.205.der", NULL, 0, NULL},
};

enum {
    COLUMN_FILE = 0,
    COLUMN_SIGNING_TIME = 4,
    COLUMN_ANCHOR = 8,
    COLUMN_COUNT
};

static struct bytes updown_file(const char *name)
{
    char path[256];
    (void)snprintf(path, sizeof path, "updown/%s", name);
    struct buffer out = {0};
    vector_read(path, &out);
    return draft_keep(&out);
}

static time_t at(const char *text)
{
    struct error error;
    time_t time;
    assert_ok(time_parse(text, &time, &error));
    return time;
}

static void assert_payload(const char *file, time_t signing_time)
{
    struct error error;
    SCOPED(message) message = {0};
    assert_ok(message_parse(updown_file(file), TOLERATE_BER, &message, &error));
    OWNED(char) payload = string_format("%.*s.payload.xml", (int)strlen(file) - 4, file);
    assert_true(bytes_equal(message.content, updown_file(payload)));
    assert_int_equal(message.signing_time, signing_time);
}

static void assert_verdict(const struct verdict *verdict, const char *anchor_file, time_t now)
{
    struct bytes der = updown_file(verdict->file);
    struct bytes anchor = updown_file(strcmp(anchor_file, "none here") ? anchor_file : KRILL);
    for (unsigned tolerance = 0; tolerance < 2 * TOLERATE_ISSUER_NAME; tolerance++) {
        const char *expected = tolerance & verdict->tolerance ? verdict->tolerant : verdict->strict;
        struct error error = {0};
        bool passes = message_passes(der, tolerance, anchor, now, &error);
        if (expected ? passes || !strstr(error.text, expected) : !passes)
            fail_msg("%s with tolerance %u: %s", verdict->file, tolerance,
                     passes ? "accepted" : error.text);
    }
    if (!verdict->strict || verdict->tolerance || strstr(verdict->strict, "(3)"))
        assert_payload(verdict->file, now);
}

static void test_every_captured_message_gets_its_verdict(void **state)
{
    (void)state;
    OWNED(char) table = string_copy((const char *)updown_file("CMS.tsv").data);
    char *rest = strchr(table, '\n') + 1;
    size_t count = 0;
    for (char *row; (row = strsep(&rest, "\n")) && *row; count++) {
        char *columns[COLUMN_COUNT];
        for (size_t i = 0; i < COLUMN_COUNT; i++)
            columns[i] = NEED(strsep(&row, "\t"));
        assert_true(count < COUNT(verdicts));
        assert_string_equal(columns[COLUMN_FILE], verdicts[count].file);
        assert_verdict(&verdicts[count], columns[COLUMN_ANCHOR], at(columns[COLUMN_SIGNING_TIME]));
    }
    assert_int_equal(count, COUNT(verdicts));
}

/* The cases that SOURCES.tsv records from RIPE NCC's tests. */
static void test_the_krill_message_holds_only_under_its_anchor_in_its_time(void **state)
{
    (void)state;
    struct error error;
    struct bytes der = updown_file("krill/krill-ca1-list-pdu.der");
    struct bytes anchor = updown_file(KRILL);
    struct bytes other = updown_file("krill/krill-ca2-id-cert.der");
    assert_ok(message_passes(der, 0, anchor, at("2022-01-11T12:39:46Z"), &error));
    assert_refused(message_passes(der, 0, other, at("2022-01-11T12:39:46Z"), &error), NO_PATH);
    assert_refused(message_passes(der, 0, anchor, at("2022-01-11T10:00:00Z"), &error), "(3)");
    assert_refused(message_passes(der, 0, anchor, at("2022-01-13T12:39:46Z"), &error), "(4)");
}

static void test_real_anchors_are_accepted_until_they_expire(void **state)
{
    (void)state;
    const char *files[] = {
        "afrinic/id_afrinic.cer",
        "apnic/apnic-id.der",
        "apnic/apnic-parent-bpki-ta.cer",
        "ripe/ncc-id.der",
        KRILL,
        "rpkid/alice-bpki-ta.cer",
    };
    for (size_t i = 0; i < COUNT(files); i++) {
        struct error error;
        SCOPED(certificate) anchor = {0};
        assert_ok(certificate_parse(updown_file(files[i]), &anchor, &error));
        assert_ok(bpki_check_anchor(&anchor, anchor.not_after, &error));
        assert_refused(bpki_check_anchor(&anchor, anchor.not_after + 1, &error), "it expired");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_every_captured_message_gets_its_verdict),
        cmocka_unit_test(test_the_krill_message_holds_only_under_its_anchor_in_its_time),
        cmocka_unit_test(test_real_anchors_are_accepted_until_they_expire),
    };
    return cmocka_run_group_tests(tests, NULL, draft_forget);
}
