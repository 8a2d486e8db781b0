#include <openssl/err.h>

#include "object/csr.h"
#include "object/sia.h"
#include "support/keys.h"
#include "support/specimen.h"
#include "support/tamper.h"
#include "support/unit.h"

static void make(struct buffer *der, struct csr *csr)
{
    struct error error;
    SCOPED(buffer) sia = {0};
    SCOPED(buffer) tbs = {0};
    sia_build_ca("rsync://localhost:8730/ca/", "rsync://localhost:8730/ca/a.mft",
                 "https://localhost:8443/notification.xml", &sia);
    assert_ok(csr_build(test_key(1)->public_key, buffer_bytes(&sia), &tbs, &error));
    test_key_assemble(test_key(1), buffer_bytes(&tbs), der);
    assert_ok(csr_parse(buffer_bytes(der), csr, &error));
    assert_true(bytes_equal(buffer_bytes(&csr->sia), buffer_bytes(&sia)));
}

static void assert_certifiable(const struct csr *csr)
{
    SCOPED(specimen) ca = {0};
    SCOPED(findings) findings = {0};
    specimen_describe(&ca, CERTIFICATE_CA, "AS1");
    ca.spec.public_key = csr->public_key;
    ca.spec.sia = buffer_bytes(&csr->sia);
    specimen_issue(&ca);
    certificate_lint(&ca.certificate, CERTIFICATE_CA, &findings);
    assert_verdict("its certificate", &findings, NULL);
}

/* Signs the request afresh, as a child that had made it so would have. */
static void assert_request(struct bytes changed, const char *words)
{
    struct error error;
    SCOPED(csr) stale = {0};
    SCOPED(csr) csr = {0};
    SCOPED(buffer) der = {0};
    SCOPED(findings) findings = {0};
    assert_ok(csr_parse(changed, &stale, &error));
    test_key_assemble(test_key(1), stale.tbs, &der);
    assert_ok(csr_parse(buffer_bytes(&der), &csr, &error));
    assert_ok(csr_verify(&csr, &error));
    csr_lint(&csr, &findings);
    assert_verdict("request", &findings, words);
    if (!words)
        assert_certifiable(&csr);
}

static void assert_tamperings(const struct tampering *cases, size_t count)
{
    SCOPED(buffer) der = {0};
    SCOPED(csr) good = {0};
    make(&der, &good);
    for (size_t i = 0; i < count; i++) {
        SCOPED(buffer) changed = {0};
        tamper_apply(good.der, good.extensions, &cases[i], &changed);
        assert_request(buffer_bytes(&changed), cases[i].finding);
    }
}

static void test_our_request_conforms_and_openssl_verifies_it(void **state)
{
    (void)state;
    SCOPED(buffer) der = {0};
    SCOPED(csr) csr = {0};
    make(&der, &csr);
    assert_request(csr.der, NULL);
    assert_true(key_id_equal(&csr.key_id, &test_key(1)->id));
    const uint8_t *cursor = der.data;
    X509_REQ *theirs = NEED(d2i_X509_REQ(NULL, &cursor, (long)der.size));
    assert_int_equal(X509_REQ_verify(theirs, test_key(1)->pair), 1);
    assert_int_equal(X509_NAME_entry_count(X509_REQ_get_subject_name(theirs)), 1);
    X509_REQ_free(theirs);
}

static void test_subject_is_free(void **state)
{
    (void)state;
    static const char *const subjects[] = {"3000", "300C 310A 3008 060355040A 0C015F"};
    SCOPED(buffer) der = {0};
    SCOPED(csr) csr = {0};
    make(&der, &csr);
    struct bytes name = {csr.public_key.data - test_key(1)->name.size, test_key(1)->name.size};
    for (size_t i = 0; i < COUNT(subjects); i++) {
        SCOPED(buffer) subject = {0};
        SCOPED(buffer) changed = {0};
        tamper_hex(subjects[i], &subject);
        tamper_splice(csr.der, name, buffer_bytes(&subject), &changed);
        assert_request(buffer_bytes(&changed), NULL);
    }
}

#define SIA_OID "06082B0601050507010B"

static void test_fields_and_extensions_are_held_to_the_profile(void **state)
{
    (void)state;
    static const struct tampering cases[] = {
        CHANGE(SIA_OID, SIA_OID "010100", NULL), /* as Krill sends it */
        CHANGE(SIA_OID, SIA_OID "0101FF", "Subject Information Access is critical"),
        CHANGE("020100", "020101", "RFC 6487 6.1.1: the version is not 0"),
        CHANGE("020100", "02810100", "not DER"),
        CHANGE("06092A864886F70D01090E", "06092A864886F70D010907",
               "RFC 6487 6.1.1: the attribute challengePassword is not allowed"),
        CHANGE("0603551D0F", "0603551D13", "Basic Constraints appears 2 times"),
        CHANGE("0603551D0F", "", "an extension is malformed"),
        EXTENSION(basic_constraints, NULL, "Basic Constraints is missing"),
        EXTENSION(basic_constraints, "critical,CA:FALSE", "does not set cA"),
        EXTENSION(basic_constraints, "critical,CA:TRUE,pathlen:0", "has a path length"),
        EXTENSION(basic_constraints, "CA:TRUE", NULL),
        EXTENSION(key_usage, NULL, NULL),
        EXTENSION(key_usage, "critical,digitalSignature", "RFC 6487 6.3: Key Usage"),
        EXTENSION(ext_key_usage, "clientAuth", NULL),
        EXTENSION(ext_key_usage, "DER:0500", "Extended Key Usage is malformed"),
        EXTENSION(sbgp_autonomousSysNum, "critical,AS:1", "sbgp-autonomousSysNum is not allowed"),
        EXTENSION(sinfo_access, NULL, "RFC 6487 6.3: Subject Information Access is missing"),
    };
    assert_tamperings(cases, COUNT(cases));
}

static void test_there_is_one_list_of_extensions(void **state)
{
    (void)state;
    SCOPED(buffer) der = {0};
    SCOPED(csr) csr = {0};
    make(&der, &csr);
    struct bytes list = {csr.extensions.data - 3, csr.extensions.size + 3};
    const struct bytes parts[] = {csr.attributes, list};
    for (size_t i = 0; i < COUNT(parts); i++) {
        SCOPED(buffer) twice = {0};
        SCOPED(buffer) changed = {0};
        buffer_add(&twice, parts[i]);
        buffer_add(&twice, parts[i]);
        tamper_splice(csr.der, parts[i], buffer_bytes(&twice), &changed);
        assert_request(buffer_bytes(&changed), "not exactly one list of extensions");
    }
}

#define SIA(text, words) EXTENSION(sinfo_access, text, words)
#define REPOSITORY "caRepository;URI:rsync://h/m/a/"
#define MANIFEST ",rpkiManifest;URI:rsync://h/m/a/"
#define BOTH REPOSITORY MANIFEST "a.mft"
#define NOTIFY ",rpkiNotify;URI:"

static void test_sia_is_one_that_every_validator_accepts(void **state)
{
    (void)state;
    static const struct tampering cases[] = {
        SIA(BOTH, NULL),
        SIA("caRepository;URI:rsync://h/m/a" MANIFEST "a.mft", NULL),
        SIA(REPOSITORY, "has no rpkiManifest"),
        SIA("rpkiManifest;URI:rsync://h/m/a/a.mft", "has no caRepository"),
        SIA("caRepository;DNS:h" MANIFEST "a.mft", "no rsync URI as its caRepository"),
        SIA("caRepository;URI:RSYNC://h/m/,rpkiManifest;URI:RSYNC://h/m/a.mft", "lower case"),
        SIA(REPOSITORY MANIFEST "b/a.mft", "not directly inside its caRepository"),
        SIA(REPOSITORY "b" MANIFEST "b.mft", "not directly inside its caRepository"),
        SIA(REPOSITORY MANIFEST "../a/a.mft", "starts with a dot"),
        SIA(REPOSITORY MANIFEST "a.roa", "RFC 9286 4.2.2"),
        SIA(REPOSITORY MANIFEST "a.b.mft", "RFC 9286 4.2.2"),
        SIA(REPOSITORY MANIFEST, "RFC 9286 4.2.2"),
        SIA(BOTH ",caRepository;URI:https://h/a/", "more than one caRepository"),
        SIA(BOTH ",caRepository;DNS:h", "more than one caRepository"),
        SIA(BOTH MANIFEST "b.mft", "more than one rpkiManifest"),
        SIA(BOTH ",signedObject;URI:rsync://h/m/a/a.roa", "Signed Object, which is not allowed"),
        SIA(BOTH ",1.2.3;URI:rsync://h/m/", "1.2.3, which is not allowed"),
        SIA(BOTH NOTIFY "https://h/n.xml", NULL),
        SIA(BOTH NOTIFY "http://h/n.xml", "RFC 8182 3.2: rpkiNotify is not an https URI"),
        SIA(BOTH ",rpkiNotify;DNS:h", "rpkiNotify is not an https URI"),
        SIA(BOTH NOTIFY "https://h/", "rpkiNotify names a directory"),
        SIA(BOTH NOTIFY "https://h", "has no path"),
        SIA(BOTH NOTIFY "https://h/.n.xml", "bad rpkiNotify"),
        SIA(BOTH NOTIFY "https://h/n.xml" NOTIFY "https://h/n.xml", "2 rpkiNotify"),
        SIA("DER:30023000", "is malformed"),
    };
    assert_tamperings(cases, COUNT(cases));
}

static void test_request_signed_by_another_key_proves_nothing(void **state)
{
    (void)state;
    struct error error;
    SCOPED(buffer) der = {0};
    SCOPED(buffer) other = {0};
    SCOPED(csr) csr = {0};
    SCOPED(csr) forged = {0};
    make(&der, &csr);
    test_key_assemble(test_key(0), csr.tbs, &other);
    assert_ok(csr_parse(buffer_bytes(&other), &forged, &error));
    assert_refused(csr_verify(&forged, &error), "no proof of possession");
}

static void test_any_request_that_passes_yields_a_conforming_certificate(void **state)
{
    (void)state;
    SCOPED(buffer) original = {0};
    SCOPED(csr) good = {0};
    make(&original, &good);
    uint64_t seed = 5;
    int passed = 0;
    for (int i = 0; i < 3000; i++) {
        struct error error;
        SCOPED(buffer) attributes = {0};
        SCOPED(buffer) der = {0};
        SCOPED(csr) csr = {0};
        SCOPED(findings) findings = {0};
        tamper_at_random(good.attributes, &seed, &attributes);
        tamper_splice(good.der, good.attributes, buffer_bytes(&attributes), &der);
        bool parsed = csr_parse(buffer_bytes(&der), &csr, &error);
        if (parsed)
            csr_lint(&csr, &findings);
        assert_int_equal(ERR_peek_error(), 0);
        if (parsed && findings.count == 0) {
            assert_certifiable(&csr);
            passed++;
        }
    }
    assert_in_range(passed, 20, 1000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_our_request_conforms_and_openssl_verifies_it),
        cmocka_unit_test(test_subject_is_free),
        cmocka_unit_test(test_fields_and_extensions_are_held_to_the_profile),
        cmocka_unit_test(test_there_is_one_list_of_extensions),
        cmocka_unit_test(test_sia_is_one_that_every_validator_accepts),
        cmocka_unit_test(test_request_signed_by_another_key_proves_nothing),
        cmocka_unit_test(test_any_request_that_passes_yields_a_conforming_certificate),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
