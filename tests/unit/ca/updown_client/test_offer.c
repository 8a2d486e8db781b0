#include "support/unit.h"

#include "base/clock.h"
#include "ca/updown_client/offer.h"
#include "object/sia.h"

#define YEAR (365 * DAY)

/* Reads the one certificate of a captured response as its subject would, `late` after its issue. */
static void judge(const char *file, time_t late, bool own_sia, const char *fault)
{
    struct error error;
    SCOPED(buffer) xml = {0};
    vector_read(file, &xml);
    SCOPED(arena) arena = {0};
    struct updown response;
    assert_ok(updown_read_envelope(buffer_bytes(&xml), &arena, &response, &error));
    assert_ok(updown_read_payload(&response, true, &arena, &error));
    SCOPED(offer) offer = {0};
    SCOPED(certificate) listed = {0};
    assert_ok(offer_read(&response.classes[0], &offer, &error));
    assert_ok(certificate_parse(offer.class->certificates[0].der, &listed, &error));

    SCOPED(buffer) other = {0};
    sia_build_ca("rsync://localhost/a/", "rsync://localhost/a/a.mft", NULL, &other);
    struct offer_subject subject = {listed.key_id, own_sia ? listed.sia : buffer_bytes(&other)};
    SCOPED(grant) grant = {0};
    offer_grant(&offer, &subject, listed.not_before + late, &grant);
    if (fault ? grant.der.data || !strstr(grant.fault.text, fault) : !grant.der.data)
        fail_msg("%s: \"%s\"", file, grant.fault.text);
    if (!fault) {
        assert_string_equal(buffer_text(&grant.uri), offer.class->certificates[0].cert_url);
        assert_false(offer_improves(&offer, &grant, listed.not_before));
    }

    SCOPED(grant) none = {0};
    subject.id.bytes[0] ^= 1;
    offer_grant(&offer, &subject, listed.not_before, &none);
    assert_null(none.der.data);
    assert_int_equal(none.fault.class, 0);
}

static void test_certificates_from_real_parents_are_taken_and_not_asked_for_again(void **state)
{
    (void)state;
    judge("updown/afrinic/afrinic-response.payload.xml", 0, true, NULL);
    judge("updown/apnic/apnic-response.payload.xml", 0, true, NULL);
}

static void test_a_certificate_must_be_current_and_name_our_publication_point(void **state)
{
    (void)state;
    const char *file = "updown/apnic/apnic-response.payload.xml";
    judge(file, -5 * MINUTE, true, NULL);
    judge(file, -5 * MINUTE - 1, true, "not valid until");
    judge(file, 20 * YEAR, true, "expired");
    judge(file, 0, false, "we asked for rsync://localhost/a/");
    /* In 2011 manifests ended in .mnf, which validators no longer follow. */
    judge("updown/rpkid/pdu.173.payload.xml", 0, true, "RFC 9286 4.2.2");
}

/* Polls a parent for twenty lifetimes, and counts the requests. The certificate never runs low. */
static int requests_under(time_t lifetime, bool slides, uint64_t *seed)
{
    static const uint8_t any[] = {0};
    struct updown_class class = {0};
    struct offer offer = {.class = &class};
    struct grant grant = {.der = BYTES_OF(any), .not_after = lifetime};
    int requests = 0;
    for (time_t now = 0; now < 20 * lifetime;) {
        time_t period = lifetime / 2;
        class.not_after = (slides ? now : now / period * period) + lifetime;
        if (offer_improves(&offer, &grant, now)) {
            grant.not_after = class.not_after;
            requests++;
        }
        assert_true(grant.not_after - now >= lifetime / 2);
        now += 1 + (time_t)(seeded_next(seed) % (uint64_t)(lifetime / 100));
    }
    return requests;
}

static void test_a_sliding_not_after_costs_at_most_ten_requests_a_lifetime(void **state)
{
    (void)state;
    uint64_t seed = 1;
    for (int i = 0; i < 200; i++) {
        time_t lifetime = 2 * (HOUR + (time_t)(seeded_next(&seed) % (uint64_t)YEAR));
        assert_in_range(requests_under(lifetime, true, &seed), 170, 200);
        assert_int_equal(requests_under(lifetime, false, &seed), 39);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_certificates_from_real_parents_are_taken_and_not_asked_for_again),
        cmocka_unit_test(test_a_certificate_must_be_current_and_name_our_publication_point),
        cmocka_unit_test(test_a_sliding_not_after_costs_at_most_ten_requests_a_lifetime),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
