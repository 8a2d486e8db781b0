/* RFC 6487 section 5 with RFC 9829, in the order of the fields. */
#include "object/crl.h"

#include "base/clock.h"
#include "base/limits.h"
#include "object/x509_lint.h"

static void lint_times(const struct crl *crl, struct findings *findings)
{
    x509_lint_time(crl->this_update_tag, crl->this_update, "thisUpdate", "RFC 5280 5.1.2.4",
                   findings);
    x509_lint_time(crl->next_update_tag, crl->next_update, "nextUpdate", "RFC 5280 5.1.2.5",
                   findings);
    if (!crl->next_update_tag)
        findings_add(findings, "RFC 5280 5.1.2.5", "there is no nextUpdate");
    else if (crl->next_update <= crl->this_update)
        findings_add(findings, "RFC 5280 5.1.2.5", "nextUpdate %s is not after thisUpdate %s",
                     time_text(crl->next_update).text, time_text(crl->this_update).text);
}

static void lint_entry(struct bytes fields, size_t number, struct findings *findings)
{
    struct der_item serial = {0};
    (void)der_next(&fields, &serial);
    const char *fault = x509_number_fault(serial.content, 1);
    if (fault)
        findings_add(findings, "RFC 5280 5.1.2.6", "the serial number of entry %zu %s", number,
                     fault);
    uint8_t tag;
    time_t time;
    if (!x509_take_time(&fields, &tag, &time))
        return; /* the check of the encoding has said so */
    x509_lint_time(tag, time, "revocationDate", "RFC 5280 5.1.2.6", findings);
    if (fields.size > 0)
        findings_add(findings, "RFC 6487 5", "entry %zu has extensions", number);
}

static void lint_entries(struct bytes entries, struct findings *findings)
{
    if (entries.data && entries.size == 0)
        findings_add(findings, "RFC 5280 5.1.2.6", "the revoked list is present but empty");
    struct der_item entry;
    for (size_t number = 1; findings->count < LIMIT_FINDINGS && der_next(&entries, &entry);)
        lint_entry(entry.content, number++, findings);
}

static void lint_number(const struct extension_check *check)
{
    struct bytes value = check->value;
    struct der_item number;
    const char *fault = der_take(&value, DER_INTEGER, &number)
                            ? x509_number_fault(number.content, 0)
                            : "is not an INTEGER";
    if (fault)
        extension_fault(check, "%s", fault);
}

/* clang-format off */
static const struct extension_rule rules[] = {
    {NID_authority_key_identifier, "Authority Key Identifier", "RFC 6487 5",
     NOT_CRITICAL, {REQUIRED}, extension_lint_authority_key_id},
    {NID_crl_number, "CRL Number", "RFC 9829 3.1",
     NOT_CRITICAL, {REQUIRED}, lint_number},
};
/* clang-format on */

void crl_lint(const struct crl *crl, struct findings *findings)
{
    static const uint8_t version_2[] = {1};
    static const struct extension_profile profile = {
        .rules = rules,
        .rule_count = COUNT(rules),
        .section = "RFC 6487 5",
        .what = "a CRL",
    };
    x509_lint_encoding(crl->der, "RFC 5280 5.1", findings);
    if (!bytes_equal(crl->version, BYTES_OF(version_2)))
        findings_add(findings, "RFC 6487 5", "the version is not 2");
    x509_lint_algorithms(crl->inner_algorithm, crl->outer_algorithm, "RFC 5280 5.1.1.2", findings);
    x509_lint_name(crl->issuer, "issuer", "RFC 6487 4.4", findings);
    lint_times(crl, findings);
    lint_entries(crl->entries, findings);
    x509_lint_extensions(crl->extensions, &profile, findings);
}

void crl_lint_issued(const struct crl *crl, const struct certificate *issuer, time_t now,
                     struct findings *findings)
{
    struct issued issued = {
        .tbs = crl->tbs,
        .signature = crl->signature,
        .issuer = X509_CRL_get_issuer(crl->x509),
        .authority_key_id = crl->authority_key_id,
    };
    certificate_lint_signer(&issued, issuer, "RFC 6487 7.2(5)", findings);
    crl_lint_current(crl, now, findings);
}

void crl_lint_current(const struct crl *crl, time_t now, struct findings *findings)
{
    if (now < crl->this_update)
        findings_add(findings, "RFC 5280 6.3.3", "the CRL is not valid until %s",
                     time_text(crl->this_update).text);
    if (crl->next_update_tag && now > crl->next_update)
        findings_add(findings, "RFC 5280 6.3.3", "the CRL has been stale since %s",
                     time_text(crl->next_update).text);
}
