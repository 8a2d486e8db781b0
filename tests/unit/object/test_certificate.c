#include <openssl/err.h>
#include <openssl/x509v3.h>

#include "object/sia.h"
#include "support/keys.h"
#include "support/specimen.h"
#include "support/tamper.h"
#include "support/unit.h"

#define ALL "AS0-AS4294967295, 0.0.0.0/0, ::/0"
#define SOME "AS64496, AS64500-AS64510, 192.0.2.0-192.0.2.130, 2001:db8::/32"

DEFINE_OWNED(X509, X509_free)

static void assert_lint(const struct certificate *certificate, enum certificate_kind kind,
                        const char *words)
{
    SCOPED(findings) findings = {0};
    certificate_lint(certificate, kind, &findings);
    assert_verdict("certificate", &findings, words);
}

static void assert_issued(const struct specimen *subject, const struct specimen *issuer, time_t now,
                          const char *words)
{
    SCOPED(findings) findings = {0};
    certificate_lint_issued(&subject->certificate, &issuer->certificate, now, &findings);
    assert_verdict("certificate", &findings, words);
}

static void test_what_is_built_is_read_back(void **state)
{
    (void)state;
    SCOPED(specimen) ca = {0};
    specimen_describe(&ca, CERTIFICATE_CA, SOME);
    ca.spec.serial = serial_random();
    ca.spec.not_after = 2524608000; /* the first second that needs a GeneralizedTime */
    specimen_issue(&ca);
    const struct certificate *read = &ca.certificate;
    assert_lint(read, CERTIFICATE_CA, NULL);
    assert_memory_equal(&read->serial, &ca.spec.serial, sizeof read->serial);
    assert_int_equal(read->not_before, ca.spec.not_before);
    assert_int_equal(read->not_after, ca.spec.not_after);
    assert_true(bytes_equal(read->issuer, test_key(0)->name));
    assert_true(bytes_equal(read->subject, test_key(1)->name));
    assert_true(bytes_equal(read->public_key, test_key(1)->public_key));
    assert_true(bytes_equal(read->subject_key_id, BYTES_OF(test_key(1)->id.bytes)));
    assert_true(bytes_equal(read->authority_key_id, BYTES_OF(test_key(0)->id.bytes)));
    assert_true(bytes_equal(read->sia, ca.spec.sia));
    assert_true(resource_set_equal(&read->resources, &ca.resources));
    assert_true(bytes_equal(sia_find_rsync(read->sia, NID_rpkiManifest),
                            bytes_of_text("rsync://localhost:8730/ca/a.mft")));
    assert_null(sia_find_rsync(read->sia, NID_rpkiNotify).data);
}

static void test_each_kind_conforms_as_that_kind_alone(void **state)
{
    (void)state;
    for (enum certificate_kind kind = 0; kind <= CERTIFICATE_EE; kind++) {
        SCOPED(specimen) made = {0};
        specimen_make(&made, kind, kind == CERTIFICATE_EE ? NULL : SOME);
        assert_int_equal(certificate_kind(&made.certificate), kind);
        assert_int_equal(!made.certificate.authority_key_id.data, kind == CERTIFICATE_TRUST_ANCHOR);
        for (enum family family = 0; family < FAMILY_COUNT; family++)
            assert_int_equal(made.certificate.inherits[family], kind == CERTIFICATE_EE);
        for (enum certificate_kind as = 0; as <= CERTIFICATE_EE; as++)
            assert_lint(&made.certificate, as, as == kind ? NULL : "RFC 6487 4.8");
    }
}

/* With its key decoded, and encoded afresh to show that OpenSSL would have written the same. */
static X509 *read_with_openssl(const struct specimen *specimen)
{
    const uint8_t *cursor = specimen->der.data;
    X509 *x509 = NEED(d2i_X509(NULL, &cursor, (long)specimen->der.size));
    uint8_t *tbs = NULL;
    assert_int_equal(i2d_re_X509_tbs(x509, &tbs), specimen->certificate.tbs.size);
    assert_memory_equal(tbs, specimen->certificate.tbs.data, specimen->certificate.tbs.size);
    OPENSSL_free(tbs);
    return x509;
}

static void test_openssl_validates_the_path_strictly(void **state)
{
    (void)state;
    SCOPED(specimen) anchor = {0};
    specimen_make(&anchor, CERTIFICATE_TRUST_ANCHOR, ALL);
    OWNED(X509) root = read_with_openssl(&anchor);
    X509_STORE *store = NEED(X509_STORE_new());
    assert_int_equal(X509_STORE_add_cert(store, root), 1);
    for (enum certificate_kind kind = CERTIFICATE_CA; kind <= CERTIFICATE_EE; kind++) {
        SCOPED(specimen) made = {0};
        specimen_make(&made, kind, kind == CERTIFICATE_EE ? NULL : SOME);
        OWNED(X509) subject = read_with_openssl(&made);
        X509_STORE_CTX *context = NEED(X509_STORE_CTX_new());
        assert_int_equal(X509_STORE_CTX_init(context, store, subject, NULL), 1);
        X509_STORE_CTX_set_flags(context, X509_V_FLAG_X509_STRICT | X509_V_FLAG_CHECK_SS_SIGNATURE);
        X509_STORE_CTX_set_time(context, 0, SPECIMEN_START + 1);
        assert_int_equal(X509_verify_cert(context), 1);
        X509_STORE_CTX_free(context);
    }
    X509_STORE_free(store);
}

static void assert_tamperings(enum certificate_kind kind, const struct tampering *cases,
                              size_t count)
{
    struct error error;
    SCOPED(specimen) good = {0};
    specimen_make(&good, kind, SOME);
    for (size_t i = 0; i < count; i++) {
        SCOPED(buffer) der = {0};
        SCOPED(certificate) changed = {0};
        tamper_apply(good.certificate.der, good.certificate.extensions, &cases[i], &der);
        assert_ok(certificate_parse(buffer_bytes(&der), &changed, &error));
        assert_lint(&changed, kind, cases[i].finding);
    }
}

static void test_faults_in_fields_are_named(void **state)
{
    (void)state;
    static const struct tampering cases[] = {
        CHANGE("A003020102", "", "RFC 6487 4.1: the version is not 3"),
        CHANGE("02021234", "0201FF", "RFC 6487 4.2: the serial number is negative"),
        CHANGE("02021234", "0281021234", "RFC 5280 4.1: not DER: a length is padded"),
        CHANGE("0500", "", "RFC 5280 4.1.1.2: the inner and outer signature algorithms differ"),
        CHANGE("0500", "0400", "RFC 4055 5: the inner signature algorithm has parameters"),
        CHANGE("170D 323530313031303030303030 5A", "180F 3230323530313031303030303030 5A",
               "RFC 5280 4.1.2.5: notBefore 2025-01-01T00:00:00Z is before 2050"),
        CHANGE("170D 323530313031303030303030 5A", "180F 3139343930313031303030303030 5A",
               "RFC 5280 4.1.2.5: notBefore 1949"),
        CHANGE("0603551D0E", "0603551D0E 010100", "Subject Key Identifier states critical FALSE"),
        CHANGE("0603551D0E", "0603551D0E 0101FF", "4.8.2: Subject Key Identifier is critical"),
        CHANGE("0603551D23", "0603551D23 0101FF", "4.8.3: Authority Key Identifier is critical"),
        CHANGE("0603551D1F", "0603551D1F 0101FF", "4.8.6: CRL Distribution Points is critical"),
        CHANGE("0603551D13 0101FF", "0603551D13 010101", "not DER: a BOOLEAN"),
    };
    assert_tamperings(CERTIFICATE_CA, cases, COUNT(cases));
}

#define POLICY "06082B06010505070E02"

static void test_faults_in_extensions_are_named(void **state)
{
    (void)state;
    static const struct tampering cases[] = {
        EXTENSION(basic_constraints, NULL, "4.8.1: Basic Constraints is missing"),
        EXTENSION(basic_constraints, "CA:TRUE", "4.8.1: Basic Constraints is not critical"),
        EXTENSION(basic_constraints, "critical,CA:FALSE", "does not set cA"),
        EXTENSION(basic_constraints, "critical,DER:3003010100", "Constraints is not DER"),
        EXTENSION(basic_constraints, "critical,DER:30030101FF00", "trailing bytes"),
        EXTENSION(basic_constraints, "critical,DER:0500", "Constraints is malformed"),
        EXTENSION(subject_key_identifier, "DER:0500", "4.8.2: Subject Key Identifier is not the"),
        EXTENSION(authority_key_identifier, "DER:3000", "has no keyIdentifier"),
        EXTENSION(key_usage, NULL, "4.8.4: Key Usage is missing"),
        EXTENSION(key_usage, "keyCertSign,cRLSign", "4.8.4: Key Usage is not critical"),
        EXTENSION(key_usage, "critical,keyCertSign,cRLSign", NULL),
        EXTENSION(key_usage, "critical,DER:03020006", "4.8.4: Key Usage is not the DER"),
        EXTENSION(crl_distribution_points, "URI:rsync://h/m/a.crl", NULL),
        EXTENSION(crl_distribution_points, "URI:rsync://h/m/", "RFC 9286 4.2.2: the CRL's file"),
        EXTENSION(crl_distribution_points, "URI:rsync://h/m/../a.crl", "starts with a dot"),
        EXTENSION(crl_distribution_points, "DNS:example.net", "a name that is not a URI"),
        EXTENSION(crl_distribution_points, "DER:3000", "has 0 points"),
        EXTENSION(crl_distribution_points, "DER:30023000", "has no fullName"),
        EXTENSION(crl_distribution_points, "DER:3006300481020780", "has reasons"),
        EXTENSION(info_access, "critical,caIssuers;URI:rsync://h/m/a.cer",
                  "4.8.7: Authority Information Access is critical"),
        EXTENSION(info_access, "caIssuers;URI:rsync://h/m/", "names a directory"),
        EXTENSION(sinfo_access, "DER:3000",
                  "4.8.8: Subject Information Access has no caRepository"),
        EXTENSION(sinfo_access,
                  "caRepository;URI:rsync://h/m/,rpkiManifest;URI:rsync://h/m/a/a.mft",
                  "not directly inside"),
        EXTENSION(certificate_policies, "critical,DER:300C300A" POLICY, NULL),
        EXTENSION(certificate_policies, "critical,DER:3000", "has 0 policies"),
        EXTENSION(certificate_policies, "critical,DER:300C300A06082B06010505070E03",
                  "a policy other than"),
        EXTENSION(certificate_policies, "critical,DER:300E300C" POLICY "3000", "has 0 qualifiers"),
        EXTENSION(certificate_policies,
                  "critical,DER:301C301A" POLICY "300E300C06082B060105050702023000",
                  "RFC 7318 2: the policy's qualifier is not a CPS pointer"),
        EXTENSION(sbgp_ipAddrBlock, NULL, NULL),
        EXTENSION(sbgp_ipAddrBlock, "IPv4:10.0.0.0/8", "4.8.10: IP Resources is not critical"),
        EXTENSION(sbgp_ipAddrBlock, "critical,DER:0500",
                  "RFC 3779 2.2.3: the resources are malformed"),
        EXTENSION(sbgp_autonomousSysNum, "AS:1", "4.8.11: AS Resources is not critical"),
        EXTENSION(sbgp_autonomousSysNum, "critical,AS:1,RDI:1", "RDI"),
        EXTENSION(subject_alt_name, "DNS:example.net", "Alternative Name is not allowed"),
    };
    assert_tamperings(CERTIFICATE_CA, cases, COUNT(cases));
}

static void test_faults_of_ee_certificates_and_trust_anchors_are_named(void **state)
{
    (void)state;
    static const struct tampering ee[] = {
        EXTENSION(basic_constraints, "critical,CA:FALSE", "is not allowed in an EE certificate"),
        EXTENSION(key_usage, "critical,digitalSignature,nonRepudiation", "digitalSignature alone"),
        EXTENSION(ext_key_usage, "clientAuth", "4.8.5: Extended Key Usage is not allowed"),
        EXTENSION(sinfo_access, "signedObject;URI:https://h/a.roa", "no rsync URI"),
        EXTENSION(sinfo_access, "signedObject;URI:rsync://h/m/a", "RFC 9286 4.2.2"),
        EXTENSION(sinfo_access, "signedObject;URI:rsync://h/m/a.roa,rpkiNotify;URI:https://h/n.xml",
                  "RPKI Notify, which is not allowed"),
    };
    static const struct tampering anchor[] = {
        EXTENSION(sbgp_autonomousSysNum, "critical,AS:inherit", "RFC 8630 2.3"),
        EXTENSION(sbgp_ipAddrBlock, "critical,IPv4:inherit", "RFC 8630 2.3"),
        EXTENSION(sbgp_ipAddrBlock, "critical,IPv6:inherit", "RFC 8630 2.3"),
    };
    assert_tamperings(CERTIFICATE_EE, ee, COUNT(ee));
    assert_tamperings(CERTIFICATE_TRUST_ANCHOR, anchor, COUNT(anchor));
}

static void test_common_name_is_printable_and_bounded(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"Az09 '()+,-./:=?", NULL},
        {"a_b", "RFC 6487 4.4: the issuer's commonName has a character"},
        {"", "1 to 64 characters"},
        {"1234567890123456789012345678901234567890123456789012345678901234", NULL},
        {"12345678901234567890123456789012345678901234567890123456789012345", "1 to 64"},
    };
    struct bytes name = test_key(0)->name;
    struct bytes digits = {name.data + name.size - 40, 40};
    for (size_t i = 0; i < COUNT(cases); i++) {
        SCOPED(buffer) issuer = {0};
        SCOPED(specimen) ca = {0};
        tamper_splice(name, digits, bytes_of_text(cases[i][0]), &issuer);
        specimen_describe(&ca, CERTIFICATE_CA, SOME);
        ca.spec.issuer.name = buffer_bytes(&issuer);
        specimen_issue(&ca);
        assert_lint(&ca.certificate, CERTIFICATE_CA, cases[i][1]);
    }
}

static void test_unique_identifier_is_refused(void **state)
{
    (void)state;
    struct error error;
    SCOPED(specimen) ca = {0};
    SCOPED(buffer) more = {0};
    SCOPED(buffer) der = {0};
    SCOPED(certificate) changed = {0};
    specimen_make(&ca, CERTIFICATE_CA, SOME);
    buffer_add(&more, ca.certificate.public_key);
    tamper_hex("820200FF", &more);
    tamper_splice(ca.certificate.der, ca.certificate.public_key, buffer_bytes(&more), &der);
    assert_ok(certificate_parse(buffer_bytes(&der), &changed, &error));
    assert_lint(&changed, CERTIFICATE_CA, "UniqueID");
}

static void test_senseless_specs_are_stopped_before_signing(void **state)
{
    (void)state;
    struct error error;
    SCOPED(specimen) ca = {0};
    specimen_describe(&ca, CERTIFICATE_CA, "");
    ca.spec.public_key = test_key(0)->public_key;
    ca.spec.serial.bytes[0] = 0x80;
    ca.spec.issuer.crl_uri = NULL;
    specimen_issue(&ca);
    assert_lint(&ca.certificate, CERTIFICATE_CA, "neither IP nor AS Resources");
    assert_lint(&ca.certificate, CERTIFICATE_CA, "the subject's own key");
    assert_lint(&ca.certificate, CERTIFICATE_CA, "the subject has the name of its issuer");
    assert_lint(&ca.certificate, CERTIFICATE_CA, "longer than 20 octets");
    assert_lint(&ca.certificate, CERTIFICATE_CA, "the URI is empty");

    SCOPED(buffer) tbs = {0};
    ca.spec.not_after = INT64_MAX;
    assert_refused(certificate_build(&ca.spec, &tbs, &error), "outside the years");
    assert_int_equal(tbs.size, 0);
}

static void test_basic_profile_has_no_rpki_extension(void **state)
{
    (void)state;
    struct error error;
    SCOPED(specimen) ee = {0};
    SCOPED(buffer) tbs = {0};
    SCOPED(buffer) der = {0};
    SCOPED(certificate) basic = {0};
    SCOPED(findings) findings = {0};
    specimen_make(&ee, CERTIFICATE_EE, NULL);
    assert_ok(certificate_build_basic(&ee.spec, (struct bytes){0}, &tbs, &error));
    x509_assemble(buffer_bytes(&tbs), (struct bytes){0}, &der);
    assert_ok(certificate_parse(buffer_bytes(&der), &basic, &error));
    certificate_lint_basic(&basic, CERTIFICATE_EE, &findings);
    assert_verdict("basic", &findings, NULL);
    certificate_lint_basic(&ee.certificate, CERTIFICATE_EE, &findings);
    assert_verdict("resource", &findings, "sbgp-ipAddrBlock is not allowed");
}

static void test_validity_includes_both_ends(void **state)
{
    (void)state;
    SCOPED(specimen) anchor = {0};
    specimen_make(&anchor, CERTIFICATE_TRUST_ANCHOR, ALL);
    assert_issued(&anchor, &anchor, SPECIMEN_START - 1, "not valid until 2025-01-01T00:00:00Z");
    assert_issued(&anchor, &anchor, SPECIMEN_START, NULL);
    assert_issued(&anchor, &anchor, SPECIMEN_END, NULL);
    assert_issued(&anchor, &anchor, SPECIMEN_END + 1, "expired at 2026-01-01T00:00:00Z");
}

static void test_issuer_must_be_the_one_that_signed(void **state)
{
    (void)state;
    SCOPED(specimen) ee = {0};
    specimen_make(&ee, CERTIFICATE_EE, NULL);
    assert_issued(&ee, &ee, SPECIMEN_START, "the issuer is not a CA");
    assert_issued(&ee, &ee, SPECIMEN_START, "the issuer name is not");
    assert_issued(&ee, &ee, SPECIMEN_START, "Authority Key Identifier is not");
    assert_issued(&ee, &ee, SPECIMEN_START, "the signature does not verify");
}

static void test_resources_must_be_held_by_the_issuer(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        {SOME, SOME, NULL},
        {SOME, NULL, NULL},
        {NULL, SOME, NULL},
        {SOME, "AS64496-AS64497", "RFC 6487 7.2(6): the issuer does not hold AS64497"},
        {SOME, "192.0.2.128/30", "does not hold 192.0.2.131"},
        {"AS1", "2001:db8::/48, 2001:db9::/48", "does not hold 2001:db8::/48, among others"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        SCOPED(specimen) issuer = {0};
        SCOPED(specimen) subject = {0};
        specimen_make(&issuer, CERTIFICATE_TRUST_ANCHOR, cases[i][0]);
        specimen_make(&subject, CERTIFICATE_CA, cases[i][1]);
        assert_issued(&subject, &issuer, SPECIMEN_START, cases[i][2]);
    }
}

static void test_anything_but_one_whole_certificate_is_refused(void **state)
{
    (void)state;
    struct error error;
    SCOPED(specimen) ca = {0};
    specimen_make(&ca, CERTIFICATE_CA, SOME);
    for (size_t size = 0; size <= ca.der.size + 1; size++) {
        SCOPED(certificate) read = {0};
        if (size != ca.der.size)
            assert_refused(certificate_parse((struct bytes){ca.der.data, size}, &read, &error),
                           "not an X.509 certificate: not DER");
    }
}

static void test_no_damaged_certificate_passes(void **state)
{
    (void)state;
    SCOPED(specimen) anchor = {0};
    SCOPED(specimen) ca = {0};
    specimen_make(&anchor, CERTIFICATE_TRUST_ANCHOR, ALL);
    specimen_make(&ca, CERTIFICATE_CA, SOME);
    uint64_t seed = 3;
    for (int i = 0; i < 3000; i++) {
        struct error error;
        SCOPED(buffer) der = {0};
        SCOPED(certificate) read = {0};
        SCOPED(findings) findings = {0};
        tamper_at_random(ca.certificate.der, &seed, &der);
        if (certificate_parse(buffer_bytes(&der), &read, &error)) {
            certificate_lint(&read, certificate_kind(&read), &findings);
            certificate_lint_issued(&read, &anchor.certificate, SPECIMEN_START, &findings);
            assert_int_equal(findings.count == 0, bytes_equal(read.der, ca.certificate.der));
        }
        assert_int_equal(ERR_peek_error(), 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_what_is_built_is_read_back),
        cmocka_unit_test(test_each_kind_conforms_as_that_kind_alone),
        cmocka_unit_test(test_openssl_validates_the_path_strictly),
        cmocka_unit_test(test_faults_in_fields_are_named),
        cmocka_unit_test(test_faults_in_extensions_are_named),
        cmocka_unit_test(test_faults_of_ee_certificates_and_trust_anchors_are_named),
        cmocka_unit_test(test_common_name_is_printable_and_bounded),
        cmocka_unit_test(test_unique_identifier_is_refused),
        cmocka_unit_test(test_senseless_specs_are_stopped_before_signing),
        cmocka_unit_test(test_basic_profile_has_no_rpki_extension),
        cmocka_unit_test(test_validity_includes_both_ends),
        cmocka_unit_test(test_issuer_must_be_the_one_that_signed),
        cmocka_unit_test(test_resources_must_be_held_by_the_issuer),
        cmocka_unit_test(test_anything_but_one_whole_certificate_is_refused),
        cmocka_unit_test(test_no_damaged_certificate_passes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
