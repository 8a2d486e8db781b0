/*
 * One step of a certification path: RFC 6487 section 7.
 * tests/unit/inspect/test_path_differences.c names each difference from X509_verify_cert().
 */
#include "object/certificate.h"

#include <openssl/err.h>

#include "base/clock.h"
#include "resource/text.h"

void certificate_lint_signer(const struct issued *issued, const struct certificate *issuer,
                             const char *rule, struct findings *findings)
{
    struct error error;
    if (!issuer->is_ca)
        findings_add(findings, rule, "the issuer is not a CA");
    if (X509_NAME_cmp(issued->issuer, X509_get_subject_name(issuer->x509)) != 0)
        findings_add(findings, rule, "the issuer name is not the subject of the issuer");
    ERR_clear_error();
    struct bytes key_id =
        issuer->subject_key_id.data ? issuer->subject_key_id : BYTES_OF(issuer->key_id.bytes);
    if (issued->authority_key_id.data && !bytes_equal(issued->authority_key_id, key_id))
        findings_add(findings, rule, "Authority Key Identifier is not that of the issuer");
    if (!key_verify(issuer->public_key, issued->tbs, issued->signature, &error))
        findings_add(findings, rule, "with the issuer's key, %s", error.text);
}

static void lint_containment(const struct certificate *certificate,
                             const struct certificate *issuer, struct findings *findings)
{
    SCOPED(resource_set) excess = {0};
    resource_set_subtract(&certificate->resources, &issuer->resources, &excess);
    for (enum family family = 0; family < FAMILY_COUNT; family++) {
        const struct range_list *ranges = &excess.family[family];
        if (ranges->count == 0 || issuer->inherits[family])
            continue;
        SCOPED(buffer) first = {0};
        resource_item_format(family, ranges->items[0], &first);
        findings_add(findings, "RFC 6487 7.2(6)", "the issuer does not hold %s%s",
                     buffer_text(&first), ranges->count > 1 ? ", among others" : "");
    }
}

void certificate_lint_issued(const struct certificate *certificate,
                             const struct certificate *issuer, time_t now,
                             struct findings *findings)
{
    struct issued issued = {
        .tbs = certificate->tbs,
        .signature = certificate->signature,
        .issuer = X509_get_issuer_name(certificate->x509),
        .authority_key_id = certificate->authority_key_id,
    };
    certificate_lint_signer(&issued, issuer, "RFC 6487 7.2", findings);
    certificate_lint_current(certificate, now, findings);
    lint_containment(certificate, issuer, findings);
}

void certificate_lint_current(const struct certificate *certificate, time_t now,
                              struct findings *findings)
{
    if (now < certificate->not_before)
        findings_add(findings, "RFC 6487 7.2(2)", "the certificate is not valid until %s",
                     time_text(certificate->not_before).text);
    if (now > certificate->not_after)
        findings_add(findings, "RFC 6487 7.2(2)", "the certificate expired at %s",
                     time_text(certificate->not_after).text);
}
