/* Our BPKI path and revocation checks against OpenSSL's, on generated paths. */
#include "protocol/bpki_path.h"
#include "support/chain.h"

#define ROUNDS ((size_t)CHANGE_COUNT * CHAIN_PLACINGS * 2)

static bool is_tolerant(const struct recipe *recipe, const char *fault)
{
    (void)fault;
    return recipe->is_tolerant;
}

static bool is_tolerant_and_direct(const struct recipe *recipe, const char *fault)
{
    return is_tolerant(recipe, fault) && recipe->length == 2;
}

static bool has_any(const struct recipe *recipe, uint64_t changes)
{
    uint64_t all = 0;
    for (size_t i = 0; i < recipe->length; i++)
        all |= recipe->changes[i];
    return all & changes;
}

static bool has_unmarked_namesakes(const struct recipe *recipe, const char *fault)
{
    (void)fault;
    return has_any(recipe, WITH(SELF_ISSUED)) &&
           has_any(recipe, WITH(NO_KEY_ID) | WITH(CRL_NO_AUTHORITY));
}

static bool has_an_unusable_crl(const struct recipe *recipe, const char *fault)
{
    (void)fault;
    return has_any(recipe, WITH(CRL_MISSING) | WITH(CRL_STALE) | WITH(CRL_STARTS_LATER) |
                               WITH(CRL_UNKNOWN_CRITICAL) | WITH(CRL_CRITICAL_ENTRY));
}

#define NO_ISSUER X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT_LOCALLY

/* clang-format off */
static struct path_difference differences[] = {
    /* Only we accept these. */
    {{"a certificate is valid in the second of its notAfter", "RFC 5280 4.1.2.5", 0},
     WITH(ENDS_NOW), ANYWHERE, .codes = {X509_V_ERR_CERT_HAS_EXPIRED}},
    {{"a CRL is current in the second of its nextUpdate", "RFC 5280 6.3.3 (a)", 0},
     WITH(CRL_ENDS_NOW), BELOW_ANCHOR, .codes = {X509_V_ERR_CRL_HAS_EXPIRED}},
    {{"the anchor needs no CRL, and none revokes it", "RFC 5280 6.1.1 (d)", 0},
     0, AT_ANCHOR,
     .codes = {X509_V_ERR_UNABLE_TO_GET_CRL, X509_V_ERR_CRL_HAS_EXPIRED, X509_V_ERR_CERT_REVOKED}},
    {{"the anchor may have unknown or repeated extensions", "RFC 5280 6.1.1 (d)", 0},
     WITH(UNKNOWN_CRITICAL) | WITH(REPEATED_KEY_ID), AT_ANCHOR,
     .codes = {X509_V_ERR_UNHANDLED_CRITICAL_EXTENSION, NO_ISSUER}},
    {{"a CA certificate in the message needs no CRL", "RFC 6492 3.1.1.5", 0},
     WITH(CRL_MISSING), AT_MIDDLE, .codes = {X509_V_ERR_UNABLE_TO_GET_CRL}},
    {{"the search goes on past an unfit CA certificate", "RFC 6492 3.1.2 (3): any path", 0},
     WITH(UNFIT_TWIN), AT_MIDDLE, .codes = {X509_V_ERR_UNHANDLED_CRITICAL_EXTENSION}},
    {{"a serial number in an Authority Key Identifier is not compared", "RFC 5280 6.1.3 (a)", 0},
     WITH(OTHER_AUTHORITY_SERIAL), BELOW_ANCHOR, .codes = {NO_ISSUER}},
    {{"an alternative name is not read, so it may be malformed", "RFC 6492 3.1.2 uses none", 0},
     WITH(MALFORMED_OTHER_NAME), ANYWHERE, .codes = {NO_ISSUER}},
    {{"a path length is read only with a CA below it", "RFC 5280 6.1.4 (l) and (m)", 0},
     WITH(NEGATIVE_PATH_LENGTH), AT_MIDDLE | AT_ANCHOR, .codes = {NO_ISSUER}},
    {{"with its tolerance, a stale CRL serves", "AFRINIC", 0},
     WITH(CRL_STALE), BELOW_ANCHOR, .codes = {X509_V_ERR_CRL_HAS_EXPIRED}, .holds = is_tolerant},
    {{"with its tolerance, the key alone links an EE to the anchor", "LACNIC", 0},
     WITH(OTHER_ISSUER), AT_END, .codes = {NO_ISSUER}, .holds = is_tolerant_and_direct},
    {{"with that tolerance, the key alone links a CRL to the anchor", "LACNIC", 0},
     WITH(CRL_OTHER_ISSUER), AT_END, .codes = {X509_V_ERR_UNABLE_TO_GET_CRL},
     .holds = is_tolerant_and_direct},
    {{"among issuers of one name, a CRL's signature shows whose it is", "RFC 5280 6.3.3 (g)", 0},
     0, ANYWHERE, .codes = {X509_V_ERR_CRL_SIGNATURE_FAILURE}, .holds = has_unmarked_namesakes},

    /* Only we refuse these. */
    {{"another key of the issuer's name cannot supply the CRL", "RFC 6492 3.1.1.5", 0},
     WITH(SELF_ISSUED), AT_MIDDLE, .words = {"the CRL of"}, .holds = has_an_unusable_crl},
    {{"the signer must be an EE", "RFC 6492 3.1.1.4", 0},
     WITH(OTHER_ROLE), AT_END, .words = {"it is a CA certificate"}},
    {{"its Key Usage, if any, must allow signatures", "RFC 5280 4.2.1.3", 0},
     WITH(NO_SIGNING_USAGE), AT_END, .words = {"lacks digitalSignature"}},
    {{"Key Usage alone does not make the anchor a CA", "RFC 5280 4.2.1.9", 0},
     WITH(ROLE_BY_USAGE) | WITH(OTHER_ROLE), AT_ANCHOR, .words = {"it is not a CA certificate"}},
    {{"certificates and CRLs must be signed with SHA-256", "RFC 7935 2", 0},
     WITH(BY_SHA384) | WITH(CRL_BY_SHA384), BELOW_ANCHOR, .words = {"not sha256WithRSAEncryption"}},
    {{"name constraints are refused, as we do not apply them", "RFC 5280 4.2.1.10", 0},
     WITH(CONSTRAINS_NAMES), BELOW_ANCHOR, .words = {"extension X509v3 Name Constraints"}},
    {{"we know fewer critical extensions", "RFC 5280 4.2", 0},
     WITH(CRITICAL_NO_CHECK), BELOW_ANCHOR, .words = {"extension OCSP No Check"}},
    {{"a CRL must have a nextUpdate", "RFC 5280 5.1.2.5", 0},
     WITH(CRL_ENDLESS), BELOW_ANCHOR, .words = {"it has no nextUpdate"}},
    {{"a delta CRL is refused", "RFC 5280 5.2.4", 0},
     WITH(CRL_DELTA), BELOW_ANCHOR,
     .words = {"extension X509v3 Delta CRL Indicator", "lacks cRLSign"}},
    {{"a CRL of limited scope is refused", "RFC 5280 5.2.5", 0},
     WITH(CRL_SCOPED), BELOW_ANCHOR, .words = {"extension X509v3 Issuing Distribution Point"}},
    {{"an entry with the reason removeFromCRL revokes", "RFC 5280 5.3.1: only in a delta", 0},
     WITH(REMOVED_FROM_CRL), BELOW_ANCHOR, .words = {"is revoked"}},
    {{"a CRL that the path cannot use is refused", "RFC 6492 3.1.1.5", 0},
     WITH(CRL_SECOND) | WITH(CRL_OF_A_STRANGER) | WITH(CRL_BY_SHA384), BELOW_ANCHOR,
     .words = {"does not allow the other CRL"}},
};
/* clang-format on */

static bool passes(const struct chain *chain, struct error *error)
{
    SCOPED(certificate) anchor = {0};
    struct certificate offered[LIMIT_CMS_SET];
    struct cms_set crls = {.is_present = true, .count = chain->crl_count};
    assert_true(chain->offered_count <= LIMIT_CMS_SET && chain->crl_count <= LIMIT_CMS_SET);
    memcpy(crls.members, chain->crls, crls.count * sizeof *crls.members);
    assert_true(certificate_parse(chain->path[chain->recipe.length - 1], &anchor, error));
    for (size_t i = 0; i < chain->offered_count; i++)
        assert_true(certificate_parse(chain->offered[i], &offered[i], error));
    struct bpki_evidence evidence = {
        .anchor = &anchor,
        .ee = &offered[0],
        .certificates = offered,
        .certificate_count = chain->offered_count,
        .crls = &crls,
        .now = DRAFT_NOW,
        .tolerates_issuer_name = chain->recipe.is_tolerant,
        .tolerates_stale_crl = chain->recipe.is_tolerant,
    };
    struct bpki_path path;
    bool passed =
        bpki_find_path(&evidence, &path, error) && bpki_check_revocation(&evidence, &path, error);
    for (size_t i = 0; i < chain->offered_count; i++)
        certificate_free(&offered[i]);
    return passed;
}

static void compare(const struct recipe *recipe, struct path_comparison *comparison)
{
    struct chain chain = chain_build(recipe);
    struct error error;
    chain_compare(&chain, passes(&chain, &error) ? "" : error.text, comparison);
    draft_forget(NULL);
}

static void test_paths_are_judged_as_by_openssl_but_for_named_differences(void **state)
{
    (void)state;
    /* Pairs of changes that chance seldom brings together. */
    static const struct recipe rare[] = {
        {.length = 3, .changes = {WITH(CRL_MISSING), WITH(SELF_ISSUED)}},
        {.length = 3, .changes = {WITH(CRL_NO_AUTHORITY), WITH(SELF_ISSUED)}},
        {.length = 3, .changes = {0, WITH(SELF_ISSUED), WITH(PATH_LENGTH_0)}},
        {.length = 2, .changes = {WITH(CRL_STALE) | WITH(REVOKED)}, .is_tolerant = true},
        {.length = 2, .changes = {WITH(OTHER_ISSUER) | WITH(FORGED)}, .is_tolerant = true},
    };
    enum change changes[CHANGE_COUNT];
    for (enum change change = 0; change < CHANGE_COUNT; change++)
        changes[change] = change;
    struct path_comparison comparison = {.differences = differences,
                                         .difference_count = COUNT(differences)};
    uint64_t seed = 1;
    for (size_t round = 0; round < ROUNDS; round++) {
        struct recipe recipe = recipe_random(round, changes, COUNT(changes), &seed);
        recipe.is_tolerant = round / CHANGE_COUNT / CHAIN_PLACINGS % 2 == 0;
        compare(&recipe, &comparison);
    }
    for (size_t i = 0; i < COUNT(rare); i++)
        compare(&rare[i], &comparison);
    assert_paths_were_compared("BPKI paths", &comparison);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_paths_are_judged_as_by_openssl_but_for_named_differences),
    };
    return cmocka_run_group_tests(tests, NULL, draft_forget);
}
