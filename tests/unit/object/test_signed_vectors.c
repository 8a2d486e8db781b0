/* Other people's signed objects: every manifest, and BBN's cases for the template. */
#include "support/draft.h"

#include <glob.h>

#include "object/manifest.h"

/* BBN's suite predates RFC 9589, so most of its objects, the good ones too, break this rule. */
#define UNTIMED "RFC 9589 4: there is no valid signing-time"

/* In three of BBN's bad manifests the EE's key is damaged too, and OpenSSL cannot read it either.
 */
#define DAMAGED_KEY "|RFC 7935 3.1|RFC 6487 4.8.2|"
#define UNVERIFIABLE "|RFC 6488 3(2)|RFC 6487 7.2"

/* BBN wraps its cases for the template around ROAs, which are from before this rule. */
#define ROA "|RFC 9582 5: the EE has AS resources"

#define BER "RFC 6488 3(1l): not DER"
#define NOTIFY_IN_EE "RFC 6487 4.8.8"

/* RFC 9286 5.1 binds the CA to these, though it has validators overlook them. */
#define START_DIFFERS "RFC 9286 5.1: thisUpdate"
#define END_DIFFERS "RFC 9286 5.1: nextUpdate"

struct verdict {
    const char *file;
    const char *findings;
};

static const struct verdict bbn_manifests[] = {
    {"badMFTASNotInherit.mft", UNTIMED "|lists AS resources"},
    {"badMFTDuplicateFileOneHash.mft", UNTIMED "|is listed twice|lists 2 CRLs"},
    {"badMFTDuplicateFileTwoHashes.mft", UNTIMED "|is listed twice|lists 2 CRLs"},
    {"badMFTEndCrossed.mft", UNTIMED "|" END_DIFFERS},
    {"badMFTFileHashLong.mft", UNTIMED "|has 264 bits"},
    {"badMFTFileHashShort.mft", UNTIMED "|has 248 bits"},
    {"badMFTFileNotIA5.mft", UNTIMED "|is not an IA5String"},
    {"badMFTHashAlg.mft", UNTIMED "|the fileHashAlg is sha1|has 160 bits"},
    {"badMFTHashAlgSameLength.mft", UNTIMED "|the fileHashAlg is sha384"},
    {"badMFTHashOctetStr.mft", UNTIMED DAMAGED_KEY "a hash is not a BIT STRING" UNVERIFIABLE},
    {"badMFTIPv4NotInherit.mft", UNTIMED "|lists IPv4 resources"},
    {"badMFTIPv6NotInherit.mft", UNTIMED "|lists IPv6 resources"},
    {"badMFTNegNum.mft", UNTIMED "|is negative"},
    {"badMFTNextUpdPast.mft", UNTIMED "|" START_DIFFERS "|" END_DIFFERS "|has been stale"},
    {"badMFTNextUpdUTC.mft", UNTIMED "|nextUpdate is not a GeneralizedTime"},
    {"badMFTNoNum.mft", UNTIMED "|there is no manifestNumber"},
    {"badMFTNumTooBig.mft", UNTIMED "|is longer than 20 octets"},
    {"badMFTStartCrossed.mft", UNTIMED "|" START_DIFFERS},
    {"badMFTThisUpdFuture.mft", UNTIMED "|" START_DIFFERS "|is premature"},
    {"badMFTThisUpdUTC.mft", UNTIMED DAMAGED_KEY "thisUpdate is not a Generalized" UNVERIFIABLE},
    {"badMFTUpdCrossed.mft",
     UNTIMED DAMAGED_KEY "RFC 9286 4.4(3)|" END_DIFFERS UNVERIFIABLE "|has been stale"},
    {"badMFTVersion0.mft", UNTIMED "|the version is stated"},
    /* Its eContent is shorter than its own length says, so the version is never reached. */
    {"badMFTVersion1.mft", UNTIMED "|the eContent is not DER|RFC 6488 3(2)"},
    {"badMFTWrongType.mft", UNTIMED "|does not name a .roa file|RFC 9582 4|inherits IP" ROA},

    /* Good for BBN, and no longer. */
    {"goodMFTNumMax.mft", UNTIMED},
    {"goodMFTNumZero.mft", UNTIMED},
    {"goodMFTUnkownFileExtension.mft", UNTIMED "|RFC 9286 4.2.2"},
};

static const struct verdict bbn_templates[] = {
    {"badCMS2Certs.roa", "(1c): there are 2 certificates|" UNTIMED ROA},
    {"badCMS2DigestAlgs.roa", UNTIMED "|(1j): there are 2" ROA},
    {"badCMSContentType.roa", "(1a)"},
    {"badCMSDigestAlgSameWrong.roa", UNTIMED "|(1j): the SignedData" ROA},
    {"badCMSHasCRL.roa", "(1d)|" UNTIMED ROA},
    {"badCMSNoCerts.roa", "(1c): there is no certificate"},
    {"badCMSNoSigInfo.roa", "there are 0 SignerInfos"},
    {"badCMSSigInfo2Sig.roa", "the SignerInfo is malformed"},
    {"badCMSSigInfoAttrs2ContType.roa", "content-type attribute is repeated|" UNTIMED ROA},
    {"badCMSSigInfoAttrs2MsgDigest.roa", "message-digest attribute is repeated|" UNTIMED ROA},
    {"badCMSSigInfoAttrsBinSigTime0Val.roa", "binary-signing-time attribute has 0|" UNTIMED ROA},
    {"badCMSSigInfoAttrsBinSigTime2Val.roa", "binary-signing-time attribute has 2|" UNTIMED ROA},
    {"badCMSSigInfoAttrsContType2Val.roa", "content-type attribute has 2|" UNTIMED ROA},
    {"badCMSSigInfoAttrsContTypeOid.roa", UNTIMED "|(1h)" ROA},
    {"badCMSSigInfoAttrsMsgDigest2Val.roa", "message-digest attribute has 2|" UNTIMED ROA "|3(2)"},
    {"badCMSSigInfoAttrsNoContType.roa", "there is no content-type|" UNTIMED ROA},
    {"badCMSSigInfoAttrsSigTime0Val.roa", "the signing-time attribute has 0|" UNTIMED ROA},
    {"badCMSSigInfoAttrsSigTime2Val.roa", "the signing-time attribute has 2|" UNTIMED ROA},
    {"badCMSSigInfoBadSid.roa", "(1c): the sid|" UNTIMED ROA},
    {"badCMSSigInfoBadSigVal.roa", UNTIMED ROA "|3(2): the signature does not verify"},
    {"badCMSSigInfoHashAlg.roa", UNTIMED "|(1j): the SignerInfo" ROA},
    {"badCMSSigInfoNoAttrs.roa", "there are no signed attributes|" UNTIMED ROA "|3(2)"},
    {"badCMSSigInfoNoSid.roa", "the SignerInfo is malformed"},
    {"badCMSSigInfoNoSig.roa", "the SignerInfo is malformed"},
    {"badCMSSigInfoVersion.roa", "(1e)|" UNTIMED ROA},
    {"badCMSSigInfoVersion4.roa", "(1e)|" UNTIMED ROA},
    {"badCMSVersion2.roa", "(1b)|" UNTIMED ROA},

    /* Its signature algorithm is one of the two that RFC 7935 section 2 later allowed. */
    {"badCMSSigInfoWrongSigAlg.roa", UNTIMED ROA},
};

/* Most are from before RFC 9286. */
static const struct verdict registry_manifests[] = {
    {"Kn3R14fXk-TIr1bhl9Tu2Sr2uhM.mft", BER "|" START_DIFFERS "|" END_DIFFERS},
    {"RjQZ5pSL7riIcFGhdm4iFtIalko.mft", NOTIFY_IN_EE "|" END_DIFFERS},
    {"afrinic_mft2.mft", NOTIFY_IN_EE},
    {"ripe-ca1.mft", BER "|" START_DIFFERS "|" END_DIFFERS},
    {"ripe-ncc-ta.mft", BER},
    {"ripe-ta.mft", BER},
    {"signature-alg-mismatch.mft", "RFC 5280 4.1.1.2|" END_DIFFERS},
};

static struct bytes read_path(const char *path)
{
    struct buffer out = {0};
    vector_read(path + strlen(vector_path("")), &out);
    return draft_keep(&out);
}

/* BBN keeps the issuer of each file in the folder X as X.cer. */
static struct bytes bbn_issuer(const char *path)
{
    OWNED(char) issuer = string_format("%.*s.cer", (int)(strrchr(path, '/') - path), path);
    return read_path(issuer);
}

/* Judges each file that matches: by its verdict if it has one, and otherwise as sound. */
static void judge(const char *pattern, size_t file_count, const struct verdict *verdicts,
                  size_t verdict_count)
{
    glob_t found;
    assert_int_equal(glob(vector_path(pattern), 0, NULL, &found), 0);
    assert_int_equal(found.gl_pathc, file_count);
    size_t used = 0;
    for (size_t i = 0; i < found.gl_pathc; i++) {
        const char *path = found.gl_pathv[i];
        const char *expected = "";
        for (size_t j = 0; j < verdict_count; j++)
            if (strcmp(strrchr(path, '/') + 1, verdicts[j].file) == 0)
                expected = verdicts[j].findings;
        used += *expected != '\0';
        struct bytes issuer = strstr(pattern, "bbn-conformance") ? bbn_issuer(path) : NOTHING;
        assert_object_findings(read_path(path), issuer, DRAFT_NOW, expected);
    }
    assert_int_equal(used, verdict_count);
    globfree(&found);
}

static void test_bbn_manifests_fail_for_the_reason_in_their_names(void **state)
{
    (void)state;
    judge("objects/bbn-conformance/root/*/*.mft", 63, bbn_manifests, COUNT(bbn_manifests));
    judge("objects/bbn-conformance/root/*.mft", 1, NULL, 0);
}

static void test_bbn_templates_fail_for_the_reason_in_their_names(void **state)
{
    (void)state;
    judge("objects/bbn-conformance/root/*CMS*", 28, bbn_templates, COUNT(bbn_templates));
}

static void test_registry_manifests_break_only_the_known_rules(void **state)
{
    (void)state;
    judge("objects/mft/*.mft", 8, registry_manifests, COUNT(registry_manifests));
}

static void test_a_manifest_in_ber_can_still_be_read_and_verified(void **state)
{
    (void)state;
    struct error error;
    struct buffer der = {0};
    struct buffer crl = {0};
    vector_read("objects/mft/ripe-ta.mft", &der);
    vector_read("objects/crl/ripe-ta.crl", &crl);
    SCOPED(signed_object) object = {0};
    SCOPED(manifest) manifest = {0};
    assert_ok(signed_object_parse(draft_keep(&der), &object, &error));
    assert_ok(signed_object_verify(&object, &error));
    assert_ok(manifest_parse(object.content, &manifest, &error));
    assert_int_equal(manifest.entry_count, 2);
    assert_string_equal(manifest.entries[1].name, "ripe-ncc-ta.crl");
    struct sha256 hash = sha256_of(draft_keep(&crl));
    assert_memory_equal(&manifest.entries[1].hash, &hash, sizeof hash);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_bbn_manifests_fail_for_the_reason_in_their_names),
        cmocka_unit_test(test_bbn_templates_fail_for_the_reason_in_their_names),
        cmocka_unit_test(test_registry_manifests_break_only_the_known_rules),
        cmocka_unit_test(test_a_manifest_in_ber_can_still_be_read_and_verified),
    };
    return cmocka_run_group_tests(tests, NULL, draft_forget);
}
