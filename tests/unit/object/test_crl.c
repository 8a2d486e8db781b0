#include <openssl/err.h>

#include "object/crl.h"
#include "support/keys.h"
#include "support/specimen.h"
#include "support/tamper.h"
#include "support/unit.h"

#define NEXT_UPDATE "170D 323630313031303030303030 5A"

static void make(const struct revocation *revocations, size_t count, struct buffer *der,
                 struct crl *crl)
{
    struct error error;
    struct crl_spec spec = {
        .issuer = test_key_issuer(test_key(0)),
        .number = UINT64_MAX,
        .this_update = SPECIMEN_START,
        .next_update = SPECIMEN_END,
        .revocations = revocations,
        .revocation_count = count,
    };
    SCOPED(buffer) tbs = {0};
    assert_ok(crl_build(&spec, &tbs, &error));
    test_key_assemble(test_key(0), buffer_bytes(&tbs), der);
    assert_ok(crl_parse(buffer_bytes(der), crl, &error));
}

static void assert_lint(const struct crl *crl, const char *words)
{
    SCOPED(findings) findings = {0};
    crl_lint(crl, &findings);
    assert_verdict("CRL", &findings, words);
}

static void assert_issued(const struct crl *crl, const struct specimen *issuer, time_t now,
                          const char *words)
{
    SCOPED(findings) findings = {0};
    crl_lint_issued(crl, &issuer->certificate, now, &findings);
    assert_verdict("CRL", &findings, words);
}

static void test_empty_crl_has_no_revoked_list(void **state)
{
    (void)state;
    SCOPED(buffer) der = {0};
    SCOPED(crl) crl = {0};
    make(NULL, 0, &der, &crl);
    assert_lint(&crl, NULL);
    assert_null(X509_CRL_get_REVOKED(crl.x509));
    assert_int_equal(crl.this_update, SPECIMEN_START);
    assert_int_equal(crl.next_update, SPECIMEN_END);
    assert_true(bytes_equal(crl.issuer, test_key(0)->name));
    assert_true(bytes_equal(crl.authority_key_id, BYTES_OF(test_key(0)->id.bytes)));

    uint64_t number = 0;
    ASN1_INTEGER *integer = X509_CRL_get_ext_d2i(crl.x509, NID_crl_number, NULL, NULL);
    assert_int_equal(ASN1_INTEGER_get_uint64(&number, integer), 1);
    ASN1_INTEGER_free(integer);
    assert_int_equal(number, UINT64_MAX);
}

static void test_long_crl_lists_its_serials_and_no_other(void **state)
{
    (void)state;
    static struct revocation revocations[5000];
    for (size_t i = 0; i < COUNT(revocations); i++)
        revocations[i] = (struct revocation){serial_random(), SPECIMEN_START - (time_t)i};
    revocations[1234].serial = (struct serial){{[19] = 0x80}};
    SCOPED(buffer) der = {0};
    SCOPED(crl) crl = {0};
    make(revocations, COUNT(revocations), &der, &crl);
    assert_lint(&crl, NULL);

    const struct serial serials[] = {serial_random(), revocations[0].serial,
                                     revocations[1234].serial, revocations[4999].serial};
    for (size_t i = 0; i < COUNT(serials); i++) {
        SCOPED(specimen) ee = {0};
        specimen_describe(&ee, CERTIFICATE_EE, NULL);
        ee.spec.serial = serials[i];
        specimen_issue(&ee);
        assert_int_equal(crl_lists(&crl, &ee.certificate), i > 0);
    }
}

static void test_faults_are_named(void **state)
{
    (void)state;
    static const struct tampering cases[] = {
        CHANGE(NEXT_UPDATE, "", "RFC 5280 5.1.2.5: there is no nextUpdate"),
        CHANGE(NEXT_UPDATE, "170D 323530313031303030303030 5A", "is not after thisUpdate"),
        CHANGE(NEXT_UPDATE, NEXT_UPDATE "3000", "the revoked list is present but empty"),
        CHANGE(NEXT_UPDATE, NEXT_UPDATE "3014 3012 020101" NEXT_UPDATE, NULL),
        CHANGE(NEXT_UPDATE, NEXT_UPDATE "3016 3014 020101" NEXT_UPDATE "3000",
               "entry 1 has extensions"),
        CHANGE(NEXT_UPDATE, NEXT_UPDATE "3016 3014 020101 180F 3230323530313031303030303030 5A",
               "revocationDate 2025-01-01T00:00:00Z is before 2050"),
        CHANGE(NEXT_UPDATE, NEXT_UPDATE "3012 3010 020101 170B 32353031303130303030 5A",
               "not DER: a time"),
        CHANGE("0603551D23", "0603551D23 0101FF", "Authority Key Identifier is critical"),
        EXTENSION(authority_key_identifier, "DER:3003800100", "has 1 octets, not 20"),
        EXTENSION(crl_number, "critical,DER:020101", "RFC 9829 3.1: CRL Number is critical"),
        EXTENSION(crl_number, "DER:0500", "CRL Number is not an INTEGER"),
        EXTENSION(crl_number, "DER:02020001", "INTEGER is padded"),
    };
    struct error error;
    SCOPED(buffer) der = {0};
    SCOPED(crl) good = {0};
    make(NULL, 0, &der, &good);
    for (size_t i = 0; i < COUNT(cases); i++) {
        SCOPED(buffer) changed = {0};
        SCOPED(crl) crl = {0};
        tamper_apply(good.der, good.extensions, &cases[i], &changed);
        assert_ok(crl_parse(buffer_bytes(&changed), &crl, &error));
        assert_lint(&crl, cases[i].finding);
    }
}

static void test_crl_must_be_current_and_from_its_issuer(void **state)
{
    (void)state;
    SCOPED(specimen) issuer = {0};
    SCOPED(specimen) other = {0};
    SCOPED(buffer) der = {0};
    SCOPED(crl) crl = {0};
    specimen_make(&issuer, CERTIFICATE_TRUST_ANCHOR, "AS1");
    specimen_make(&other, CERTIFICATE_CA, "AS1");
    make(NULL, 0, &der, &crl);
    assert_issued(&crl, &issuer, SPECIMEN_START - 1, "not valid until");
    assert_issued(&crl, &issuer, SPECIMEN_START, NULL);
    assert_issued(&crl, &issuer, SPECIMEN_END, NULL);
    assert_issued(&crl, &issuer, SPECIMEN_END + 1, "stale since 2026-01-01T00:00:00Z");
    assert_issued(&crl, &other, SPECIMEN_START, "the signature does not verify");

    struct error error;
    SCOPED(crl) wrong = {0};
    assert_refused(crl_parse(issuer.certificate.der, &wrong, &error), "not a CRL");
}

static void test_no_damaged_crl_passes(void **state)
{
    (void)state;
    const struct revocation revocations[] = {{{{1}}, SPECIMEN_START}, {{{2}}, SPECIMEN_START}};
    SCOPED(specimen) issuer = {0};
    SCOPED(buffer) original = {0};
    SCOPED(crl) good = {0};
    specimen_make(&issuer, CERTIFICATE_TRUST_ANCHOR, "AS1");
    make(revocations, COUNT(revocations), &original, &good);
    uint64_t seed = 4;
    for (int i = 0; i < 3000; i++) {
        struct error error;
        SCOPED(buffer) der = {0};
        SCOPED(crl) crl = {0};
        SCOPED(findings) findings = {0};
        tamper_at_random(good.der, &seed, &der);
        if (crl_parse(buffer_bytes(&der), &crl, &error)) {
            crl_lint(&crl, &findings);
            crl_lint_issued(&crl, &issuer.certificate, SPECIMEN_START, &findings);
            assert_int_equal(findings.count == 0, bytes_equal(crl.der, good.der));
        }
        assert_int_equal(ERR_peek_error(), 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_empty_crl_has_no_revoked_list),
        cmocka_unit_test(test_long_crl_lists_its_serials_and_no_other),
        cmocka_unit_test(test_faults_are_named),
        cmocka_unit_test(test_crl_must_be_current_and_from_its_issuer),
        cmocka_unit_test(test_no_damaged_crl_passes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
