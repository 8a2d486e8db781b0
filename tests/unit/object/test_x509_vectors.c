/* Certificates, CRLs and CSRs that others made. */
#include <glob.h>

#include "base/encoding.h"
#include "object/crl.h"
#include "object/csr.h"
#include "support/tamper.h"
#include "support/unit.h"

#define BBN "objects/bbn-conformance/"
#define BBN_TIME ((time_t)1735689600) /* 2025-01-01 */

struct verdict {
    const char *file;
    const char *finding;
};

/* Any file that is not here must pass. */
static const struct verdict bbn_verdicts[] = {
    {"badRootBadAIA.cer", "4.8.7: Authority Information Access is not allowed"},
    {"badRootBadAKI.cer", "4.8.3: Authority Key Identifier of a trust anchor"},
    {"badRootBadCRLDP.cer", "4.8.6: CRL Distribution Points is not allowed"},
    {"badRootBadSig.cer", "the signature does not verify"},
    {"badRootNameDiff.cer", "issuer is not its subject"},
    {"badCert2AKI.cer", "Authority Key Identifier appears 2 times"},
    {"badCert2ASNum.cer", "AS Resources appears 2 times"},
    {"badCert2CRLDP.cer", "CRL Distribution Points appears 2 times"},
    {"badCert2Cpol.cer", "Certificate Policies appears 2 times"},
    {"badCert2KeyUsage.cer", "Key Usage appears 2 times"},
    {"badCert2SKI.cer", "Subject Key Identifier appears 2 times"},
    {"badCertAIAAccessLoc.cer", "no rsync URI as its caIssuers"},
    {"badCertAIABadAccess.cer", "the access method OCSP"},
    {"badCertAKIHasACI.cer", "has an authorityCertIssuer"},
    {"badCertAKIHasACIACSN.cer", "has an authorityCertSerialNumber"},
    {"badCertAKIHash.cer", "Authority Key Identifier is not that of the issuer"},
    {"badCertAKILong.cer", "has 21 octets"},
    {"badCertBadSig.cer", "the signature does not verify"},
    {"badCertBasicConstrNoCA.cer", "does not set cA"},
    {"badCertBasicConstrPathLth.cer", "has a path length"},
    {"badCertBothSigAlg.cer", "the signature algorithm is sha384"},
    {"badCertCRLDPCrlIssuer.cer", "has a cRLIssuer"},
    {"badCertCRLDPNoRsyncDistPt.cer", "no rsync URI as its CRL"},
    {"badCertCpol2oid1correct.cer", "has 2 policies"},
    {"badCertCpol2oid2correct.cer", "has 2 policies"},
    {"badCertCpolNoCrit.cer", "Certificate Policies is not critical"},
    {"badCertCpolQualCpsUnotice.cer", "RFC 7318 2: the policy has 2 qualifiers"},
    {"badCertEKU.cer", "Extended Key Usage is not allowed"},
    {"badCertInnerSigAlg.cer", "the inner signature algorithm is sha384"},
    {"badCertIssuer2ComName.cer", "the issuer has 2 commonName"},
    {"badCertIssuer2SetComName.cer", "the issuer has 2 commonName"},
    {"badCertIssuerSeq2SerNums.cer", "the issuer has 2 serialNumber"},
    {"badCertIssuerSerNum.cer", "the issuer has 0 commonName"},
    {"badCertIssuerUtf.cer", "the issuer's commonName is not a PrintableString"},
    {"badCertKUsageDigitalSig.cer", "keyCertSign and cRLSign alone"},
    {"badCertKUsageNoCRLSign.cer", "keyCertSign and cRLSign alone"},
    {"badCertKUsageNoCertSign.cer", "keyCertSign and cRLSign alone"},
    {"badCertNoAIA.cer", "Authority Information Access is missing"},
    {"badCertNoAKI.cer", "Authority Key Identifier is missing"},
    {"badCertNoCRLDP.cer", "CRL Distribution Points is missing"},
    {"badCertNoCpol.cer", "Certificate Policies is missing"},
    {"badCertNoSIA.cer", "Subject Information Access is missing"},
    {"badCertNoSKI.cer", "Subject Key Identifier is missing"},
    {"badCertPubKeyAlg.cer", "not rsaEncryption"},
    {"badCertPubKeyExp.cer", "exponent is not 65537"},
    {"badCertPubKeyShort.cer", "has 2047 bits"},
    {"badCertResourcesASEmpty.cer", "AS numbers is empty"},
    {"badCertResourcesBadAFI.cer", "AFI 3"},
    {"badCertResourcesBadASOrder.cer", "ends before it starts"},
    {"badCertResourcesBadV6Order.cer", "out of order"},
    {"badCertResourcesIPEmpty.cer", "no address family"},
    {"badCertResourcesNone.cer", "neither IP nor AS Resources"},
    {"badCertResourcesSAFI.cer", "has a SAFI"},
    {"badCertSIAAccessMethod.cer", "the access method Signed Object"},
    {"badCertSIAMFTNoRsync.cer", "no rsync URI as its rpkiManifest"},
    {"badCertSIANoRepo.cer", "has no caRepository"},
    {"badCertSIARepoNoRsync.cer", "no rsync URI as its caRepository"},
    {"badCertSKILong.cer", "is not the SHA-1 of the key"},
    {"badCertSKIShort.cer", "is not the SHA-1 of the key"},
    {"badCertSerNum0.cer", "the serial number is zero"},
    {"badCertSerNumTooBig.cer", "the serial number is longer than 20 octets"},
    {"badCertSubject2ComName.cer", "the subject has 2 commonName"},
    {"badCertSubject2SetComName.cer", "the subject has 2 commonName"},
    {"badCertSubjectSeq2SerNums.cer", "the subject has 2 serialNumber"},
    {"badCertSubjectSerNum.cer", "the subject has 0 commonName"},
    {"badCertSubjectUtf.cer", "the subject's commonName is not a PrintableString"},
    {"badCertUnkExtension.cer", "Policy Mappings is not allowed"},
    {"badCertValCrossed.cer", "is before notBefore"},
    {"badCertValFromFuture.cer", "is not valid until"},
    {"badCertValToPast.cer", "expired at"},
    {"badCertValToTyp.cer", "notAfter 2046-05-15T18:59:28Z is before 2050"},
    {"badCertVersion2.cer", "the version is not 3"},
    {"badCertVersion4.cer", "the version is not 3"},
    {"badCRL2CRLNums.crl", "CRL Number appears 2 times"},
    {"badCRLDeltaCRLInd.crl", "Delta CRL Indicator is not allowed"},
    {"badCRLEntryHasExtension.crl", "entry 1 has extensions"},
    {"badCRLEntryReason.crl", "entry 1 has extensions"},
    {"badCRLEntrySerNum0.crl", "of entry 1 is zero"},
    {"badCRLEntrySerNumNeg.crl", "of entry 1 is negative"},
    {"badCRLEntrySerNumTooBig.crl", "of entry 1 is longer than 20 octets"},
    {"badCRLIssAltName.crl", "Issuer Alternative Name is not allowed"},
    {"badCRLIssDistPt.crl", "Issuing Distribution Point is not allowed"},
    {"badCRLIssuer2Seq.crl", "the issuer has 2 commonName"},
    {"badCRLIssuer2Sets.crl", "the issuer has 2 commonName"},
    {"badCRLIssuerOID.crl", "the issuer's surname is not allowed"},
    {"badCRLIssuerSeq2SerNums.crl", "the issuer has 2 serialNumber"},
    {"badCRLIssuerSerNum.crl", "the issuer has 0 commonName"},
    {"badCRLIssuerSet2SerNums.crl", "the issuer has 2 serialNumber"},
    {"badCRLIssuerUTF.crl", "commonName is not a PrintableString"},
    {"badCRLNextUpdatePast.crl", "has been stale since"},
    {"badCRLNextUpdateTyp.crl", "nextUpdate 2046-05-15T18:59:28Z is before 2050"},
    {"badCRLNoAKI.crl", "Authority Key Identifier is missing"},
    {"badCRLNoCRLNum.crl", "CRL Number is missing"},
    {"badCRLNoVersion.crl", "the version is not 2"},
    {"badCRLNumber2Big.crl", "CRL Number is longer than 20 octets"},
    {"badCRLNumberNeg.crl", "CRL Number is negative"},
    {"badCRLSigAlgInner.crl", "the inner signature algorithm is sha384"},
    {"badCRLSigAlgMatchButWrong.crl", "the signature algorithm is sha384"},
    {"badCRLSigAlgOuter.crl", "the outer signature algorithm is sha384"},
    {"badCRLThisUpdateTyp.crl", "thisUpdate 2011-04-11T18:57:28Z is before 2050"},
    {"badCRLUpdatesCrossed.crl", "is not after thisUpdate"},
    {"badCRLVersion0.crl", "the version is not 2"},
    {"badCRLVersion2.crl", "the version is not 2"},
    /* RFC 6487 4.8.6 lets one DistributionPoint have several URIs. This has two points. */
    {"goodCertCRLDP2DistPt.cer", "4.8.6: CRL Distribution Points has 2 points"},
};

static const char *expected_of(const char *path)
{
    const char *file = strrchr(path, '/') + 1;
    for (size_t i = 0; i < COUNT(bbn_verdicts); i++)
        if (strcmp(bbn_verdicts[i].file, file) == 0)
            return bbn_verdicts[i].finding;
    if (strncmp(file, "bad", 3) == 0)
        fail_msg("%s has no verdict", file);
    return NULL;
}

struct loaded {
    struct buffer der;
    struct certificate certificate;
};

static void load(const char *name, struct loaded *loaded)
{
    struct error error;
    vector_read(name, &loaded->der);
    assert_ok(certificate_parse(buffer_bytes(&loaded->der), &loaded->certificate, &error));
}

static void loaded_free(struct loaded *loaded)
{
    certificate_free(&loaded->certificate);
    buffer_free(&loaded->der);
}

/* Lints a certificate as `kind`, or a CRL, alone and against its issuer. */
static void judge(const char *name, enum certificate_kind kind, const char *issuer_name, time_t now,
                  const char *words)
{
    SCOPED(loaded) issuer = {0};
    SCOPED(loaded) subject = {0};
    SCOPED(crl) crl = {0};
    SCOPED(findings) findings = {0};
    load(issuer_name, &issuer);
    if (strstr(name, ".crl")) {
        struct error error;
        vector_read(name, &subject.der);
        assert_ok(crl_parse(buffer_bytes(&subject.der), &crl, &error));
        crl_lint(&crl, &findings);
        crl_lint_issued(&crl, &issuer.certificate, now, &findings);
    } else {
        load(name, &subject);
        certificate_lint(&subject.certificate, kind, &findings);
        certificate_lint_issued(&subject.certificate, &issuer.certificate, now, &findings);
    }
    assert_verdict(name, &findings, words);
}

/* A folder holds what the certificate of the same name issued. */
static void test_bbn_files_get_the_verdicts_of_their_names(void **state)
{
    (void)state;
    size_t prefix = strlen(vector_path(""));
    glob_t found;
    assert_int_equal(glob(vector_path(BBN "{,*/,*/*/}*.{cer,crl}"), GLOB_BRACE, NULL, &found), 0);
    size_t refused = 0;
    for (size_t i = 0; i < found.gl_pathc; i++) {
        const char *name = found.gl_pathv[i] + prefix;
        const char *words = expected_of(name);
        OWNED(char) issuer = string_format("%.*s.cer", (int)(strrchr(name, '/') - name), name);
        if (strchr(name + strlen(BBN), '/'))
            judge(name, CERTIFICATE_CA, issuer, BBN_TIME, words);
        else
            judge(name, CERTIFICATE_TRUST_ANCHOR, name, BBN_TIME, words);
        refused += words != NULL;
    }
    globfree(&found);
    assert_int_equal(refused, COUNT(bbn_verdicts));
}

static void test_registry_certificates_conform(void **state)
{
    (void)state;
    static const struct verdict verdicts[] = {
        {"objects/ta/AfriNIC.cer", NULL},
        {"objects/ta/apnic-rpki-root-iana-origin.cer", NULL},
        {"objects/ta/apnic-rpki-root-iana-origin-includes-policy-with-cps.cer", NULL},
        {"objects/ta/ripe-ncc-ta.cer", NULL},
        {"objects/cer/2a7dd1d787d793e4c8af56e197d4eed92af6ba13.cer", NULL},
        {"objects/cer/aaI5ikDRYL7nJH9kwrv4b80iIAI.cer", NULL},
        {"objects/cer/arin-to-afrinic.cer", NULL},
        {"objects/cer/big_cert.cer", NULL},
        {"objects/cer/ripe-ca1.cer", NULL},
        {"objects/cer/res_incorrect.cer", "RFC 3779 2.2.3.8"},
        {"objects/cer/Vr46VDCUfrRNL9yZAy4mxfEAspQ.cer", NULL},
        {"objects/router/router_certificate.cer", NULL},
    };
    for (size_t i = 0; i < COUNT(verdicts); i++) {
        SCOPED(loaded) loaded = {0};
        SCOPED(findings) findings = {0};
        load(verdicts[i].file, &loaded);
        certificate_lint(&loaded.certificate, certificate_kind(&loaded.certificate), &findings);
        assert_verdict(verdicts[i].file, &findings, verdicts[i].finding);
    }
}

static void test_ripe_ncc_objects_are_valid_under_their_issuers(void **state)
{
    (void)state;
    static const char anchor[] = "objects/ta/ripe-ncc-ta.cer";
    static const char ca[] = "objects/cer/ripe-ca1.cer";
    const time_t now = 1554552000; /* 2019-04-06 12:00 */
    judge(anchor, CERTIFICATE_TRUST_ANCHOR, anchor, now, NULL);
    judge(ca, CERTIFICATE_CA, anchor, now, NULL);
    judge("objects/crl/ripe-ta.crl", CERTIFICATE_CA, anchor, now, NULL);
    judge("objects/crl/ripe-ca1.crl", CERTIFICATE_CA, ca, now, NULL);
    judge("objects/crl/ripe-ca1.crl", CERTIFICATE_CA, anchor, now, "does not verify");
}

/* Reads a request, or the one in an up-down payload. */
static void read_request(const char *name, struct buffer *der)
{
    vector_read(name, der);
    if (!strstr(name, ".xml"))
        return;
    struct error error;
    SCOPED(buffer) xml = TAKE(*der);
    const char *element = NEED(strstr(buffer_text(&xml), "<request"));
    const char *text = NEED(strchr(element, '>')) + 1;
    assert_ok(
        base64_decode((struct bytes){(const uint8_t *)text, strcspn(text, "<")}, der, &error));
}

static void assert_request(const char *name, struct bytes der, const char *words)
{
    struct error error;
    SCOPED(csr) csr = {0};
    SCOPED(findings) findings = {0};
    assert_ok(csr_parse(der, &csr, &error));
    csr_lint(&csr, &findings);
    assert_verdict(name, &findings, words);
}

/* These are from 2011, when manifests ended in .mnf. Validators now refuse such a certificate. */
static void test_rpkid_requests_fail_on_the_manifest_name_alone(void **state)
{
    (void)state;
    static const char *const names[] = {
        "updown/rpkid/pdu.172.payload.xml",
        "updown/rpkid/pdu.184.payload.xml",
        "updown/rpkid/pdu.200.payload.xml",
        "objects/csr/drl-csr.der",
    };
    for (size_t i = 0; i < COUNT(names); i++) {
        struct error error;
        SCOPED(buffer) der = {0};
        SCOPED(buffer) renamed = {0};
        SCOPED(csr) csr = {0};
        read_request(names[i], &der);
        assert_ok(csr_parse(buffer_bytes(&der), &csr, &error));
        assert_ok(csr_verify(&csr, &error));
        assert_request(names[i], csr.der, "RFC 9286 4.2.2");
        const struct tampering rename = CHANGE("2E6D6E66", "2E6D6674", NULL);
        tamper_apply(csr.der, csr.extensions, &rename, &renamed);
        assert_request(names[i], buffer_bytes(&renamed), NULL);
    }
}

static void test_requests_outside_the_profile_are_refused(void **state)
{
    (void)state;
    static const struct verdict verdicts[] = {
        {"updown/xml-samples/rpkid/issue1.xml", "is sha1WithRSAEncryption"},
        {"updown/xml-samples/rpkid/issue2.xml", "Subject Information Access is missing"},
        {"objects/csr/router-csr.der", "Basic Constraints is missing"},
    };
    for (size_t i = 0; i < COUNT(verdicts); i++) {
        SCOPED(buffer) der = {0};
        read_request(verdicts[i].file, &der);
        assert_request(verdicts[i].file, buffer_bytes(&der), verdicts[i].finding);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_bbn_files_get_the_verdicts_of_their_names),
        cmocka_unit_test(test_registry_certificates_conform),
        cmocka_unit_test(test_ripe_ncc_objects_are_valid_under_their_issuers),
        cmocka_unit_test(test_rpkid_requests_fail_on_the_manifest_name_alone),
        cmocka_unit_test(test_requests_outside_the_profile_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
