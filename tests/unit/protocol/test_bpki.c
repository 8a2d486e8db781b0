/* RFC 6492 3.1.2, checks 3 and 4, and a peer's anchor. */
#include "support/draft.h"

#include <openssl/x509v3.h>

#include "base/clock.h"
#include "protocol/bpki.h"
#include "protocol/message.h"

#define UPPER test_key(2)
#define LOWER test_key(3)
#define STRANGER test_key(4)
#define UTF8_STRING 0x0C

/* A message and the anchor that judges it. A draft with no key is left out. */
struct scene {
    struct x509_draft anchor;
    struct x509_draft ee;
    struct x509_draft cas[7];
    struct x509_draft crl;
    struct x509_draft other_crls[3];
    unsigned tolerance;
};

static struct scene direct(void)
{
    return (struct scene){
        .anchor = ca_draft(DRAFT_ANCHOR, DRAFT_ANCHOR),
        .ee = ee_draft(DRAFT_SENDER, DRAFT_ANCHOR),
        .crl = crl_draft(DRAFT_ANCHOR),
    };
}

/* The anchor, UPPER, LOWER and the EE, with only the CRL that is required. */
static struct scene chained(void)
{
    return (struct scene){
        .anchor = ca_draft(DRAFT_ANCHOR, DRAFT_ANCHOR),
        .cas = {ca_draft(UPPER, DRAFT_ANCHOR), ca_draft(LOWER, UPPER)},
        .ee = ee_draft(DRAFT_SENDER, LOWER),
        .crl = crl_draft(LOWER),
    };
}

static bool passes(const struct scene *scene, struct error *error)
{
    struct bytes certificates[1 + COUNT(scene->cas)] = {certificate_draft_sign(scene->ee)};
    struct bytes crls[1 + COUNT(scene->other_crls)] = {crl_draft_sign(scene->crl)};
    for (size_t i = 0; i < COUNT(scene->cas) && scene->cas[i].key; i++)
        certificates[i + 1] = certificate_draft_sign(scene->cas[i]);
    for (size_t i = 0; i < COUNT(scene->other_crls) && scene->other_crls[i].key; i++)
        crls[i + 1] = crl_draft_sign(scene->other_crls[i]);
    struct cms_draft draft = cms_draft(OID_XML, bytes_of_text(DRAFT_XML), DRAFT_SENDER,
                                       draft_sorted(certificates, COUNT(certificates)));
    draft.crls = TAGGED(1, draft_sorted(crls, COUNT(crls)));
    return message_passes(cms_draft_sign(draft), scene->tolerance,
                          certificate_draft_sign(scene->anchor), DRAFT_NOW, error);
}

/* Both judge a copy of `base` with one field changed. */
#define PASSES_WITH(base, field, value)     \
    do {                                    \
        struct error error;                 \
        struct scene scene_ = (base);       \
        scene_.field = (value);             \
        assert_ok(passes(&scene_, &error)); \
    } while (0)
#define FAILS_WITH(base, field, value, words)           \
    do {                                                \
        struct error error;                             \
        struct scene scene_ = (base);                   \
        scene_.field = (value);                         \
        assert_refused(passes(&scene_, &error), words); \
    } while (0)

static struct bytes revoked(uint64_t serial, struct bytes extensions)
{
    return SEQUENCE(SEQUENCE(draft_number(serial), draft_time(DRAFT_NOW - HOUR), extensions));
}

static struct bytes key_usage(const char *bits)
{
    return draft_extension(NID_key_usage, true, TLV(DER_BIT_STRING, draft_hex(bits)));
}

static struct bytes path_length(uint64_t length)
{
    return draft_extension(NID_basic_constraints, true,
                           SEQUENCE(draft_hex("0101FF"), draft_number(length)));
}

static void test_the_ee_must_come_from_the_anchor(void **state)
{
    (void)state;
    FAILS_WITH(direct(), anchor, ca_draft(STRANGER, STRANGER),
               "(3): there is no path to the anchor");
    FAILS_WITH(direct(), ee.key, STRANGER, "(3): the EE certificate under the anchor");
    FAILS_WITH(direct(), ee.authority_key_id, crl_draft(STRANGER).authority_key_id,
               key_id_text(&STRANGER->id).text);
    PASSES_WITH(direct(), ee.authority_key_id, NOTHING);
    PASSES_WITH(direct(), anchor.subject_key_id, NOTHING);
}

static void test_a_root_in_the_message_earns_no_trust(void **state)
{
    (void)state;
    struct scene scene = direct();
    scene.ee = ee_draft(DRAFT_SENDER, STRANGER);
    scene.crl = crl_draft(STRANGER);
    FAILS_WITH(scene, cas[0], ca_draft(STRANGER, STRANGER), "(3): there is no path");

    /* Nor does one that copies the anchor's name and key identifier. */
    scene = direct();
    scene.cas[0] = scene.anchor;
    scene.cas[0].key = scene.ee.key = scene.crl.key = STRANGER;
    FAILS_WITH(scene, cas[0].public_key, STRANGER->public_key, "the signature does not verify");
}

static void test_validity_holds_to_the_second(void **state)
{
    (void)state;
    struct bytes past = draft_time(DRAFT_NOW - 1);
    struct bytes now = draft_time(DRAFT_NOW);
    struct bytes future = draft_time(DRAFT_NOW + 1);
    PASSES_WITH(direct(), ee.start, now);
    PASSES_WITH(direct(), ee.end, now);
    PASSES_WITH(direct(), crl.start, now);
    PASSES_WITH(direct(), crl.end, now);
    FAILS_WITH(direct(), ee.start, future, "(3): the EE certificate: it is not valid before");
    FAILS_WITH(direct(), ee.end, past,
               "(3): the EE certificate: it expired at 2025-12-31T23:59:59Z");
    FAILS_WITH(direct(), anchor.end, past, "(3): the anchor");
    FAILS_WITH(chained(), cas[0].end, past, "(3): the CA certificate");
    FAILS_WITH(chained(), cas[1].start, future, "(3): the CA certificate");
    FAILS_WITH(direct(), crl.start, future, "it is not valid before 2026-01-01T00:00:01Z");
    FAILS_WITH(direct(), crl.end, past, "it has been stale since 2025-12-31T23:59:59Z");
    FAILS_WITH(direct(), crl.end, NOTHING, "it has no nextUpdate");
}

static void test_key_usage_binds_where_it_is_stated(void **state)
{
    (void)state;
    PASSES_WITH(direct(), ee.other_extensions, key_usage("05A0"));
    PASSES_WITH(direct(), anchor.other_extensions, key_usage("0106"));
    FAILS_WITH(direct(), ee.other_extensions, key_usage("0520"), "lacks digitalSignature");
    FAILS_WITH(direct(), ee.other_extensions, key_usage("00"), "lacks digitalSignature");
    FAILS_WITH(direct(), ee.other_extensions, key_usage(""), "lacks digitalSignature");
    FAILS_WITH(direct(), anchor.other_extensions, key_usage("0102"), "lacks keyCertSign");
    FAILS_WITH(chained(), cas[0].other_extensions, key_usage("0102"), "lacks keyCertSign");
    FAILS_WITH(direct(), anchor.other_extensions, key_usage("0204"), "lacks cRLSign");
    FAILS_WITH(direct(), anchor.basic_constraints, NOTHING, "it is not a CA certificate");
}

static void test_unknown_critical_extensions_are_refused(void **state)
{
    (void)state;
    struct bytes harmless = draft_extension(NID_netscape_comment, false, draft_hex("1600"));
    struct bytes critical = draft_extension(NID_netscape_comment, true, draft_hex("1600"));
    struct bytes names = draft_extension(NID_name_constraints, false, draft_hex("3000"));
    PASSES_WITH(direct(), ee.other_extensions, harmless);
    PASSES_WITH(direct(), crl.other_extensions, harmless);
    PASSES_WITH(direct(), crl.entries, revoked(9, SEQUENCE(harmless)));
    FAILS_WITH(direct(), ee.other_extensions, critical, "unsupported extension Netscape Comment");
    FAILS_WITH(chained(), cas[0].other_extensions, critical, "(3): the CA certificate");
    FAILS_WITH(chained(), cas[0].other_extensions, names, "unsupported extension");
    FAILS_WITH(direct(), crl.other_extensions, critical, "(4): the CRL of the anchor");
    FAILS_WITH(direct(), crl.entries, revoked(9, SEQUENCE(critical)), "(4): the CRL of the anchor");
    FAILS_WITH(direct(), ee.other_extensions, direct().ee.subject_key_id, "repeats the extension");
}

static void test_what_krill_and_old_tools_spell_out_is_accepted(void **state)
{
    (void)state;
    PASSES_WITH(direct(), crl.entries, SEQUENCE(NOTHING));
    PASSES_WITH(direct(), ee.basic_constraints,
                SEQUENCE(draft_oid("2.5.29.19"), draft_hex("010100"), draft_hex("04053003010100")));
    struct scene scene = direct();
    scene.ee.inner_algorithm = SEQUENCE(draft_oid(OID_SHA256_RSA));
    PASSES_WITH(scene, ee.outer_algorithm, scene.ee.inner_algorithm);
}

static void test_signature_algorithms_are_sha256_and_agree(void **state)
{
    (void)state;
    struct bytes sha1 = SEQUENCE(draft_oid(OID_SHA1_RSA), draft_hex("0500"));
    FAILS_WITH(direct(), ee.outer_algorithm, sha1, "its two signature algorithms differ");
    FAILS_WITH(direct(), crl.inner_algorithm, sha1, "its two signature algorithms differ");
    struct scene scene = direct();
    scene.ee.inner_algorithm = sha1;
    FAILS_WITH(scene, ee.outer_algorithm, sha1, "it is signed with sha1WithRSAEncryption");
}

static void test_names_match_whatever_their_case_and_string_type(void **state)
{
    (void)state;
    struct scene scene = direct();
    scene.anchor.subject = draft_name(DER_PRINTABLE_STRING, "Example CA");
    scene.ee.issuer = draft_name(UTF8_STRING, "example ca");
    PASSES_WITH(scene, crl.issuer, draft_name(UTF8_STRING, "EXAMPLE CA"));
    FAILS_WITH(scene, crl.issuer, draft_name(UTF8_STRING, "Example CB"), "the message has none");
}

static void test_another_issuer_name_needs_its_tolerance(void **state)
{
    (void)state;
    struct scene scene = direct();
    scene.ee.issuer = draft_name(UTF8_STRING, "another\nname");
    FAILS_WITH(scene, tolerance, TOLERATE_BER | TOLERATE_STALE_CRL, "by \"/CN=another\\x0Aname\"");
    scene.tolerance = TOLERATE_ISSUER_NAME;
    PASSES_WITH(scene, crl.issuer, DRAFT_ANCHOR->name);
    PASSES_WITH(scene, crl.issuer, scene.ee.issuer);
    FAILS_WITH(scene, ee.key, STRANGER, "the signature does not verify");
    FAILS_WITH(scene, crl.key, STRANGER, "the signature does not verify");
    FAILS_WITH(scene, crl.entries, revoked(1, NOTHING), "(4): the EE certificate is revoked");

    scene = chained();
    scene.tolerance = TOLERATE_ISSUER_NAME;
    FAILS_WITH(scene, cas[0].issuer, STRANGER->name, "there is no path");
}

static void test_a_stale_crl_needs_its_tolerance_and_still_revokes(void **state)
{
    (void)state;
    struct scene scene = direct();
    scene.crl.end = draft_time(DRAFT_NOW - 1);
    FAILS_WITH(scene, tolerance, TOLERATE_BER | TOLERATE_ISSUER_NAME, "(4): the CRL of the anchor");
    PASSES_WITH(scene, tolerance, TOLERATE_STALE_CRL);
    scene.tolerance = TOLERATE_STALE_CRL;
    FAILS_WITH(scene, crl.entries, revoked(1, NOTHING), "(4): the EE certificate is revoked");
    FAILS_WITH(scene, crl.start, draft_time(DRAFT_NOW + 1), "it is not valid before");
    FAILS_WITH(scene, ee.end, draft_time(DRAFT_NOW - 1), "it expired");
}

static void test_a_revoked_ee_is_refused(void **state)
{
    (void)state;
    PASSES_WITH(direct(), crl.entries, revoked(2, NOTHING));
    FAILS_WITH(direct(), crl.entries, revoked(1, NOTHING), "(4): the EE certificate is revoked");
    FAILS_WITH(chained(), crl.entries, revoked(1, NOTHING), "(4): the EE certificate is revoked");

    /* Serials that RFC 5280 forbids are still looked up as they are. */
    const char *serials[] = {"80", "00", "010000000000000000000000000000000000000001"};
    for (size_t i = 0; i < COUNT(serials); i++) {
        struct scene scene = direct();
        scene.ee.serial = TLV(DER_INTEGER, draft_hex(serials[i]));
        PASSES_WITH(scene, crl.entries, revoked(1, NOTHING));
        FAILS_WITH(scene, crl.entries, SEQUENCE(SEQUENCE(scene.ee.serial, scene.ee.start)),
                   "revoked");
    }
}

static void test_the_crl_is_the_whole_one_of_the_ee_issuer(void **state)
{
    (void)state;
    PASSES_WITH(direct(), crl.authority_key_id, NOTHING);
    FAILS_WITH(direct(), crl, crl_draft(STRANGER), "the message has none");
    FAILS_WITH(chained(), crl, crl_draft(DRAFT_ANCHOR), "(4): the CRL of the CA certificate");
    FAILS_WITH(direct(), crl.key, STRANGER, "the signature does not verify");
    FAILS_WITH(direct(), crl.start, NOTHING, "(4)");
    FAILS_WITH(direct(), crl.issuer, NOTHING, "(4): not a CRL");
    FAILS_WITH(direct(), crl.other_extensions,
               draft_extension(NID_delta_crl, false, draft_number(1)),
               "unsupported extension X509v3 Delta CRL Indicator");
    FAILS_WITH(direct(), crl.other_extensions,
               draft_extension(NID_issuing_distribution_point, true, draft_hex("30038201FF")),
               "unsupported extension");
}

static void test_ca_certificates_in_the_message_complete_the_path(void **state)
{
    (void)state;
    PASSES_WITH(chained(), tolerance, 0);
    PASSES_WITH(chained(), cas[2], ca_draft(DRAFT_ANCHOR, DRAFT_ANCHOR));
    PASSES_WITH(chained(), cas[2], ca_draft(STRANGER, STRANGER));
    FAILS_WITH(chained(), cas[1], chained().cas[0], "(3): there is no path");
    FAILS_WITH(chained(), cas[0], chained().cas[1], "(3): there is no path");
    FAILS_WITH(chained(), cas[0].key, STRANGER, "the signature does not verify");
    FAILS_WITH(chained(), cas[1].key, STRANGER, "the signature does not verify");
}

static void test_an_intermediate_can_be_the_anchor(void **state)
{
    (void)state;
    PASSES_WITH(direct(), anchor, ca_draft(DRAFT_ANCHOR, STRANGER));
    struct scene scene = chained();
    scene.anchor = scene.cas[0];
    scene.other_crls[0] = crl_draft(DRAFT_ANCHOR);
    PASSES_WITH(scene, other_crls[1], crl_draft(UPPER));
}

static void test_a_dead_end_does_not_hide_a_path(void **state)
{
    (void)state;
    for (uint64_t serial = 1; serial <= 3; serial += 2) {
        struct scene scene = chained();
        scene.cas[2] = ca_draft(LOWER, STRANGER);
        scene.cas[3] = scene.cas[0];
        scene.cas[2].serial = scene.cas[3].serial = draft_number(serial);
        PASSES_WITH(scene, cas[3].end, draft_time(DRAFT_NOW - 1));
    }
}

static void test_path_length_constraints_hold(void **state)
{
    (void)state;
    PASSES_WITH(direct(), anchor.basic_constraints, path_length(0));
    PASSES_WITH(chained(), anchor.basic_constraints, path_length(2));
    PASSES_WITH(chained(), cas[0].basic_constraints, path_length(1));
    PASSES_WITH(chained(), cas[1].basic_constraints, path_length(0));
    FAILS_WITH(chained(), anchor.basic_constraints, path_length(1), "path length constraint");
    FAILS_WITH(chained(), cas[0].basic_constraints, path_length(0), "path length constraint");
}

static void test_the_search_ends_in_loops_and_thickets(void **state)
{
    (void)state;
    FAILS_WITH(chained(), cas[0], ca_draft(UPPER, LOWER), "(3): there is no path");

    /* Each of these certifies every other, which makes 7! paths. */
    struct scene scene = chained();
    for (size_t i = 0; i < COUNT(scene.cas); i++) {
        scene.cas[i] = ca_draft(LOWER, LOWER);
        scene.cas[i].serial = draft_number(i + 2);
    }
    FAILS_WITH(scene, tolerance, 0, "(3): no path was found within 16 signatures");
}

static void test_a_revoked_intermediate_is_refused(void **state)
{
    (void)state;
    struct scene scene = chained();
    scene.other_crls[0] = crl_draft(DRAFT_ANCHOR);
    scene.other_crls[1] = crl_draft(UPPER);
    PASSES_WITH(scene, other_crls[0].entries, revoked(1, NOTHING));
    FAILS_WITH(scene, other_crls[0].entries, revoked(2, NOTHING), "(3): the CA certificate");
    FAILS_WITH(scene, other_crls[1].entries, revoked(2, NOTHING), "is revoked");
    FAILS_WITH(scene, other_crls[1].end, draft_time(DRAFT_NOW - 1), "(3): the CRL of the CA");
    FAILS_WITH(scene, other_crls[1].key, STRANGER, "does not allow the other CRL");
}

static void test_other_crls_are_refused(void **state)
{
    (void)state;
    FAILS_WITH(chained(), other_crls[0], crl_draft(STRANGER), "does not allow the other CRL");
    struct scene scene = direct();
    scene.cas[0] = scene.anchor;
    scene.other_crls[0] = scene.crl;
    FAILS_WITH(scene, other_crls[0].entries, revoked(1, NOTHING), "does not allow the other CRL");
}

static bool is_anchor(struct x509_draft draft, struct error *error)
{
    SCOPED(certificate) anchor = {0};
    return certificate_parse(certificate_draft_sign(draft), &anchor, error) &&
           bpki_check_anchor(&anchor, DRAFT_NOW, error);
}

static void test_an_anchor_is_a_current_ca_with_a_sound_key(void **state)
{
    (void)state;
    struct error error;
    assert_ok(is_anchor(direct().anchor, &error));
    assert_refused(is_anchor(direct().ee, &error), "it is not a CA certificate");
    struct x509_draft draft = direct().anchor;
    draft.key = STRANGER;
    assert_refused(is_anchor(draft, &error), "the signature does not verify");
    draft.end = draft_time(DRAFT_NOW - 1);
    assert_refused(is_anchor(draft, &error), "it expired");

    draft = ca_draft(DRAFT_ANCHOR, STRANGER);
    draft.public_key = draft_public_key(8192, "03");
    assert_ok(is_anchor(draft, &error));
    draft.other_extensions = key_usage("0204");
    assert_refused(is_anchor(draft, &error), "lacks cRLSign");
    draft.public_key = draft_public_key(2040, "010001");
    assert_refused(is_anchor(draft, &error), "its key has 2040 bits");
    draft.public_key = draft_public_key(8200, "010001");
    assert_refused(is_anchor(draft, &error), "its key has 8200 bits");
    const char *exponents[] = {"01", "010000", "0200000001"};
    for (size_t i = 0; i < COUNT(exponents); i++) {
        draft.public_key = draft_public_key(2048, exponents[i]);
        assert_refused(is_anchor(draft, &error), "exponent");
    }
}

static void test_a_damaged_anchor_is_named(void **state)
{
    (void)state;
    struct error error;
    struct bytes der = cms_draft_sign(message_draft());
    assert_refused(message_passes(der, 0, draft_hex("3000"), DRAFT_NOW, &error), "(3): the anchor");
}

static bool lints_clean(struct bytes der, struct error *error)
{
    SCOPED(certificate) certificate = {0};
    SCOPED(findings) findings = {0};
    TRY(certificate_parse(der, &certificate, error));
    bpki_lint(&certificate, &findings);
    return findings_pass(&findings, error);
}

static void test_hawser_issues_only_anchors_and_plain_ees(void **state)
{
    (void)state;
    struct error error;
    for (int is_anchor = 0; is_anchor <= 1; is_anchor++) {
        struct bpki_spec spec = {
            .is_anchor = is_anchor,
            .serial = serial_random(),
            .issuer = test_key_issuer(DRAFT_ANCHOR),
            .public_key = (is_anchor ? DRAFT_ANCHOR : DRAFT_SENDER)->public_key,
            .not_before = DRAFT_NOW,
            .not_after = DRAFT_NOW + DAY,
        };
        struct buffer tbs = {0};
        struct buffer der = {0};
        assert_ok(bpki_build(&spec, &tbs, &error));
        test_key_assemble(DRAFT_ANCHOR, draft_keep(&tbs), &der);
        assert_ok(lints_clean(draft_keep(&der), &error));
    }
    struct x509_draft ee = direct().ee;
    ee.other_extensions = key_usage("0780");
    assert_ok(lints_clean(certificate_draft_sign(ee), &error));
    ee.other_extensions = JOIN(ee.other_extensions, draft_extension(NID_sbgp_autonomousSysNum, true,
                                                                    draft_hex("3004A0020500")));
    assert_refused(lints_clean(certificate_draft_sign(ee), &error), "sbgp-autonomousSysNum");
    struct x509_draft intermediate = ca_draft(UPPER, DRAFT_ANCHOR);
    intermediate.other_extensions = key_usage("0106");
    assert_refused(lints_clean(certificate_draft_sign(intermediate), &error), "issuer");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_the_ee_must_come_from_the_anchor),
        cmocka_unit_test(test_a_root_in_the_message_earns_no_trust),
        cmocka_unit_test(test_validity_holds_to_the_second),
        cmocka_unit_test(test_key_usage_binds_where_it_is_stated),
        cmocka_unit_test(test_unknown_critical_extensions_are_refused),
        cmocka_unit_test(test_what_krill_and_old_tools_spell_out_is_accepted),
        cmocka_unit_test(test_signature_algorithms_are_sha256_and_agree),
        cmocka_unit_test(test_names_match_whatever_their_case_and_string_type),
        cmocka_unit_test(test_another_issuer_name_needs_its_tolerance),
        cmocka_unit_test(test_a_stale_crl_needs_its_tolerance_and_still_revokes),
        cmocka_unit_test(test_a_revoked_ee_is_refused),
        cmocka_unit_test(test_the_crl_is_the_whole_one_of_the_ee_issuer),
        cmocka_unit_test(test_ca_certificates_in_the_message_complete_the_path),
        cmocka_unit_test(test_an_intermediate_can_be_the_anchor),
        cmocka_unit_test(test_a_dead_end_does_not_hide_a_path),
        cmocka_unit_test(test_path_length_constraints_hold),
        cmocka_unit_test(test_the_search_ends_in_loops_and_thickets),
        cmocka_unit_test(test_a_revoked_intermediate_is_refused),
        cmocka_unit_test(test_other_crls_are_refused),
        cmocka_unit_test(test_an_anchor_is_a_current_ca_with_a_sound_key),
        cmocka_unit_test(test_a_damaged_anchor_is_named),
        cmocka_unit_test(test_hawser_issues_only_anchors_and_plain_ees),
    };
    return cmocka_run_group_tests(tests, NULL, draft_forget);
}
