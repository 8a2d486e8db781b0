/* RFC 6487 section 4, in its order. */
#include "object/certificate.h"

#include <openssl/x509v3.h>

#include "base/clock.h"
#include "object/location_lint.h"
#include "object/router.h"

DEFINE_OWNED(CERTIFICATEPOLICIES, CERTIFICATEPOLICIES_free)

static void lint_validity(const struct certificate *certificate, struct findings *findings)
{
    x509_lint_time(certificate->not_before_tag, certificate->not_before, "notBefore",
                   "RFC 5280 4.1.2.5", findings);
    x509_lint_time(certificate->not_after_tag, certificate->not_after, "notAfter",
                   "RFC 5280 4.1.2.5", findings);
    if (certificate->not_after < certificate->not_before)
        findings_add(findings, "RFC 6487 4.6", "notAfter %s is before notBefore %s",
                     time_text(certificate->not_after).text,
                     time_text(certificate->not_before).text);
}

static void lint_fields(const struct certificate *certificate, enum certificate_kind kind,
                        struct findings *findings)
{
    static const uint8_t version_3[] = {2};
    x509_lint_encoding(certificate->der, "RFC 5280 4.1", findings);
    if (certificate->has_unique_id)
        findings_add(findings, "RFC 6487 4", "there is an issuerUniqueID or subjectUniqueID");
    if (!bytes_equal(certificate->version, BYTES_OF(version_3)))
        findings_add(findings, "RFC 6487 4.1", "the version is not 3");
    const char *fault = x509_number_fault(certificate->serial_number, 1);
    if (fault)
        findings_add(findings, "RFC 6487 4.2", "the serial number %s", fault);
    x509_lint_algorithms(certificate->inner_algorithm, certificate->outer_algorithm,
                         "RFC 5280 4.1.1.2", findings);
    x509_lint_name(certificate->issuer, "issuer", "RFC 6487 4.4", findings);
    if (kind == CERTIFICATE_ROUTER)
        x509_lint_router_name(certificate->subject, findings);
    else
        x509_lint_name(certificate->subject, "subject", "RFC 6487 4.5", findings);
    bool is_self_issued = bytes_equal(certificate->issuer, certificate->subject);
    if (kind == CERTIFICATE_TRUST_ANCHOR && !is_self_issued)
        findings_add(findings, "RFC 8630 2.3", "the trust anchor's issuer is not its subject");
    if (kind != CERTIFICATE_TRUST_ANCHOR && is_self_issued)
        findings_add(findings, "RFC 6487 4.5", "the subject has the name of its issuer");
    lint_validity(certificate, findings);
    (kind == CERTIFICATE_ROUTER ? router_lint_key : key_lint)(certificate->public_key, findings);
}

static void lint_subject_key_id(const struct extension_check *check)
{
    const struct certificate *certificate = check->object;
    if (!bytes_equal(certificate->subject_key_id, BYTES_OF(certificate->key_id.bytes)))
        extension_fault(check, "is not the SHA-1 of the key, %s",
                        key_id_text(&certificate->key_id).text);
}

static void lint_authority_key_id(const struct extension_check *check)
{
    const struct certificate *certificate = check->object;
    extension_lint_authority_key_id(check);
    bool is_own = bytes_equal(certificate->authority_key_id, BYTES_OF(certificate->key_id.bytes));
    if (check->kind == CERTIFICATE_TRUST_ANCHOR && !is_own)
        extension_fault(check, "of a trust anchor is not that of its own key");
    if (check->kind != CERTIFICATE_TRUST_ANCHOR && is_own)
        extension_fault(check, "is that of the subject's own key");
}

static void lint_key_usage(const struct extension_check *check)
{
    if (!certificate_kind_is_ca((enum certificate_kind)check->kind))
        extension_lint_ee_key_usage(check);
    else
        extension_lint_ca_key_usage(check);
}

static void lint_sia(const struct extension_check *check)
{
    if (check->kind == CERTIFICATE_EE)
        location_lint_ee_sia(check);
    else
        location_lint_ca_sia(check);
}

static void lint_policies(const struct extension_check *check)
{
    OWNED(CERTIFICATEPOLICIES) all = extension_open(check, ASN1_ITEM_rptr(CERTIFICATEPOLICIES));
    if (!all)
        return;
    if (sk_POLICYINFO_num(all) != 1) {
        extension_fault(check, "has %d policies, not one", sk_POLICYINFO_num(all));
        return;
    }
    const POLICYINFO *policy = sk_POLICYINFO_value(all, 0);
    if (OBJ_cmp(policy->policyid, OBJ_nid2obj(NID_ipAddr_asNumber)) != 0)
        extension_fault(check, "has a policy other than id-cp-ipAddr-asNumber");
    if (!policy->qualifiers)
        return;
    if (sk_POLICYQUALINFO_num(policy->qualifiers) != 1)
        findings_add(check->findings, "RFC 7318 2", "the policy has %d qualifiers, not one",
                     sk_POLICYQUALINFO_num(policy->qualifiers));
    else if (OBJ_obj2nid(sk_POLICYQUALINFO_value(policy->qualifiers, 0)->pqualid) != NID_id_qt_cps)
        findings_add(check->findings, "RFC 7318 2", "the policy's qualifier is not a CPS pointer");
}

/* Presence is for a trust anchor, a CA, an EE, an unpublished EE and a router. */
/* clang-format off */
static const struct extension_rule rules[] = {
    {NID_basic_constraints, "Basic Constraints", "RFC 6487 4.8.1",
     CRITICAL, {REQUIRED, REQUIRED, FORBIDDEN, FORBIDDEN, FORBIDDEN},
     extension_lint_basic_constraints},
    {NID_subject_key_identifier, "Subject Key Identifier", "RFC 6487 4.8.2",
     NOT_CRITICAL, {REQUIRED, REQUIRED, REQUIRED, REQUIRED, REQUIRED}, lint_subject_key_id},
    {NID_authority_key_identifier, "Authority Key Identifier", "RFC 6487 4.8.3",
     NOT_CRITICAL, {OPTIONAL, REQUIRED, REQUIRED, REQUIRED, REQUIRED}, lint_authority_key_id},
    {NID_key_usage, "Key Usage", "RFC 6487 4.8.4",
     CRITICAL, {REQUIRED, REQUIRED, REQUIRED, REQUIRED, REQUIRED}, lint_key_usage},
#define BASIC_RULE_COUNT 4
    {NID_ext_key_usage, "Extended Key Usage", "RFC 6487 4.8.5",
     NOT_CRITICAL, {FORBIDDEN, FORBIDDEN, FORBIDDEN, FORBIDDEN, REQUIRED}, router_lint_key_purpose},
    {NID_crl_distribution_points, "CRL Distribution Points", "RFC 6487 4.8.6",
     NOT_CRITICAL, {FORBIDDEN, REQUIRED, REQUIRED, REQUIRED, REQUIRED},
     location_lint_distribution_points},
    {NID_info_access, "Authority Information Access", "RFC 6487 4.8.7",
     NOT_CRITICAL, {FORBIDDEN, REQUIRED, REQUIRED, REQUIRED, REQUIRED},
     location_lint_authority_access},
    {NID_sinfo_access, "Subject Information Access", "RFC 6487 4.8.8",
     NOT_CRITICAL, {REQUIRED, REQUIRED, REQUIRED, FORBIDDEN, FORBIDDEN}, lint_sia},
    {NID_certificate_policies, "Certificate Policies", "RFC 6487 4.8.9",
     CRITICAL, {REQUIRED, REQUIRED, REQUIRED, REQUIRED, REQUIRED}, lint_policies},
    {NID_sbgp_ipAddrBlock, "IP Resources", "RFC 6487 4.8.10",
     CRITICAL, {OPTIONAL, OPTIONAL, OPTIONAL, OPTIONAL, FORBIDDEN}, NULL},
    {NID_sbgp_autonomousSysNum, "AS Resources", "RFC 6487 4.8.11",
     CRITICAL, {OPTIONAL, OPTIONAL, OPTIONAL, OPTIONAL, REQUIRED}, NULL},
};
/* clang-format on */

static void lint_profile(const struct certificate *certificate, enum certificate_kind kind,
                         size_t rule_count, struct findings *findings)
{
    static const char *const kinds[] = {
        [CERTIFICATE_TRUST_ANCHOR] = "a trust anchor",
        [CERTIFICATE_CA] = "a CA certificate",
        [CERTIFICATE_EE] = "an EE certificate",
        [CERTIFICATE_UNPUBLISHED] = "the EE certificate of a checklist (RFC 9323 2)",
        [CERTIFICATE_ROUTER] = "a router certificate (RFC 8209 3.1.3)",
    };
    /* Section 4.8 lets a validator ignore an unknown extension; section 1 lets no CA issue one. */
    struct extension_profile profile = {
        .rules = rules,
        .rule_count = rule_count,
        .section = "RFC 6487 4",
        .what = kinds[kind],
        .kind = kind,
        .object = certificate,
    };
    lint_fields(certificate, kind, findings);
    x509_lint_extensions(certificate->extensions, &profile, findings);
}

static void lint_resources(const struct certificate *certificate, enum certificate_kind kind,
                           struct findings *findings)
{
    if (!extension_find(certificate->extensions, NID_sbgp_ipAddrBlock).data &&
        !extension_find(certificate->extensions, NID_sbgp_autonomousSysNum).data)
        findings_add(findings, "RFC 6487 4.8.10", "there are neither IP nor AS Resources");
    for (size_t i = 0; i < certificate->resource_findings.count; i++) {
        const struct finding *finding = &certificate->resource_findings.items[i];
        findings_add(findings, finding->rule, "%s", finding->text);
    }
    const bool *inherits = certificate->inherits;
    if (kind == CERTIFICATE_TRUST_ANCHOR &&
        (inherits[FAMILY_AS] || inherits[FAMILY_IPV4] || inherits[FAMILY_IPV6]))
        findings_add(findings, "RFC 8630 2.3", "the trust anchor inherits resources");
    if (kind == CERTIFICATE_ROUTER && inherits[FAMILY_AS])
        findings_add(findings, "RFC 8209 3.1.3.5", "the router inherits its AS numbers");
}

void certificate_lint(const struct certificate *certificate, enum certificate_kind kind,
                      struct findings *findings)
{
    lint_profile(certificate, kind, COUNT(rules), findings);
    lint_resources(certificate, kind, findings);
}

void certificate_lint_basic(const struct certificate *certificate, enum certificate_kind kind,
                            struct findings *findings)
{
    lint_profile(certificate, kind, BASIC_RULE_COUNT, findings);
}
