#include "inspect/rules.h"

#include <openssl/x509v3.h>

#include "object/sia.h"
#include "object/x509_lint.h"
#include "protocol/bpki_path.h"
#include "protocol/message.h"

#define BPKI_PATH "RFC 5280 6.1.3"
#define MESSAGE "RFC 6492 3.1.2"

static bool is_rpki(const struct certificate *certificate)
{
    return certificate_is_rpki(certificate) ||
           sia_find_rsync(certificate->sia, NID_rpkiManifest).data;
}

bool inspect_is_bpki(const struct certificate *certificate, const struct certificate *issuer)
{
    /* A resource key may certify an OCSP responder. */
    return !is_rpki(certificate) && (!issuer || !is_rpki(issuer) || bpki_is_responder(certificate));
}

bool inspect_is_router_key(struct bytes public_key)
{
    struct der_item info;
    struct der_item algorithm;
    struct der_item oid;
    return der_take(&public_key, DER_SEQUENCE, &info) &&
           der_take(&info.content, DER_SEQUENCE, &algorithm) &&
           der_next(&algorithm.content, &oid) && der_is_oid(&oid, NID_X9_62_id_ecPublicKey);
}

static bool signs_itself(const struct certificate *certificate)
{
    struct error error;
    return key_verify(certificate->public_key, certificate->tbs, certificate->signature, &error);
}

enum certificate_kind inspect_kind(const struct certificate *certificate)
{
    if (certificate->is_ca || sia_find_rsync(certificate->sia, NID_caRepository).data)
        return bytes_equal(certificate->issuer, certificate->subject) || signs_itself(certificate)
                   ? CERTIFICATE_TRUST_ANCHOR
                   : CERTIFICATE_CA;
    if (certificate_kind(certificate) == CERTIFICATE_ROUTER ||
        inspect_is_router_key(certificate->public_key))
        return CERTIFICATE_ROUTER;
    return CERTIFICATE_EE;
}

static void judge_bpki_signer(struct bpki_signed object, const X509_NAME *name,
                              struct bytes authority_key_id, const struct certificate *issuer,
                              struct findings *findings)
{
    struct error error;
    if (!issuer->is_ca)
        findings_add(findings, BPKI_PATH, "the issuer is not a CA");
    if (!bpki_names_equal(name, X509_get_subject_name(issuer->x509)))
        findings_add(findings, BPKI_PATH, "the issuer name is not the subject of the issuer");
    if (!bpki_key_matches(issuer, authority_key_id))
        findings_add(findings, BPKI_PATH, "Authority Key Identifier is not that of the issuer");
    if (!bpki_verify(object, issuer, &error))
        findings_add(findings, BPKI_PATH, "with the issuer's key, %s", error.text);
}

static void judge_bpki(const struct inspection *inspection, const struct certificate *certificate,
                       const struct certificate *issuer, struct findings *findings)
{
    struct error error;
    x509_lint_encoding(certificate->der, "RFC 5280 4.1", findings);
    if (!bpki_check_use(certificate, certificate->is_ca,
                        inspection->has_time ? inspection->now : certificate->not_before, &error))
        findings_add(findings, BPKI_PATH, "the BPKI certificate is of no use: %s", error.text);
    if (issuer)
        judge_bpki_signer(BPKI_SIGNED(certificate), X509_get_issuer_name(certificate->x509),
                          certificate->authority_key_id, issuer, findings);
    else if (bytes_equal(certificate->issuer, certificate->subject) &&
             bpki_key_matches(certificate, certificate->authority_key_id) &&
             !bpki_verify(BPKI_SIGNED(certificate), certificate, &error))
        findings_add(findings, BPKI_PATH, "with its own key, %s", error.text);
}

static void judge_certificate(const struct inspection *inspection,
                              const struct certificate *certificate,
                              const struct certificate *issuer, struct findings *findings)
{
    if (inspect_is_bpki(certificate, issuer)) {
        judge_bpki(inspection, certificate, issuer, findings);
        return;
    }
    enum certificate_kind kind = inspect_kind(certificate);
    certificate_lint(certificate, kind, findings);
    if (kind == CERTIFICATE_TRUST_ANCHOR && !signs_itself(certificate))
        findings_add(findings, "RFC 8630 2.3", "with its own key, the signature does not verify");
    if (issuer && !(kind == CERTIFICATE_TRUST_ANCHOR && bytes_equal(issuer->der, certificate->der)))
        certificate_lint_issued(certificate, issuer, inspection->now, findings);
    else if (inspection->has_time)
        certificate_lint_current(certificate, inspection->now, findings);
}

/* Only its issuer shows that a CRL belongs to the BPKI. */
static void judge_crl(const struct inspection *inspection, const struct crl *crl,
                      const struct certificate *issuer, struct findings *findings)
{
    if (issuer && is_rpki(issuer)) {
        crl_lint(crl, findings);
        crl_lint_issued(crl, issuer, inspection->now, findings);
        return;
    }
    if (issuer) {
        x509_lint_encoding(crl->der, "RFC 5280 5.1", findings);
        judge_bpki_signer(BPKI_SIGNED(crl), X509_CRL_get_issuer(crl->x509), crl->authority_key_id,
                          issuer, findings);
    } else {
        crl_lint(crl, findings);
    }
    if (inspection->has_time)
        crl_lint_current(crl, inspection->now, findings);
}

static void judge_csr(const struct inspection *inspection, const struct csr *csr,
                      struct findings *findings)
{
    struct error error;
    bool is_router = inspect_is_router_key(csr->public_key);
    (is_router ? csr_lint_router : csr_lint)(csr, findings);
    if (!(is_router ? csr_verify_router : csr_verify)(csr, &error))
        inspect_add_error(&error, "RFC 2986 4.2", inspection->arena, findings);
}

static void judge_object(const struct inspection *inspection, const struct signed_object *object,
                         const struct certificate *issuer, struct findings *findings)
{
    struct error error;
    signed_object_lint(object, findings);
    if (issuer) {
        signed_object_lint_issued(object, issuer, inspection->now, findings);
        return;
    }
    if (!signed_object_verify(object, &error))
        inspect_add_error(&error, "RFC 6488 3(2)", inspection->arena, findings);
    if (inspection->has_time)
        signed_object_lint_current(object, inspection->now, findings);
}

static void judge_tal(const struct inspection *inspection, const struct tal *tal,
                      const struct certificate *anchor, struct findings *findings)
{
    tal_lint(tal, findings);
    if (!anchor)
        return;
    if (!bytes_equal(tal->public_key, anchor->public_key))
        findings_add(findings, "RFC 8630 2.3", "the key is not that of the certificate");
    if (inspect_kind(anchor) != CERTIFICATE_TRUST_ANCHOR || !is_rpki(anchor))
        findings_add(findings, "RFC 8630 2.3", "the certificate is not a trust anchor");
    else
        judge_certificate(inspection, anchor, NULL, findings);
}

/* BER is reported, and does not keep the signature and the path from being checked. */
static void judge_message(const struct inspection *inspection, const struct inspected *file,
                          const struct certificate *anchor, struct findings *findings)
{
    SCOPED(message) message = {0};
    struct error error;
    if (!message_parse(file->der, 0, &message, &error)) {
        inspect_add_error(&error, MESSAGE, inspection->arena, findings);
        message_free(&message);
        if (!message_parse(file->der, TOLERATE_BER, &message, &error))
            return;
    }
    if (!message_check_signature(&message, &error))
        inspect_add_error(&error, MESSAGE, inspection->arena, findings);
    if (anchor && !message_check_certificate(&message, anchor->der, inspection->now, &error))
        inspect_add_error(&error, MESSAGE, inspection->arena, findings);
    if (!anchor && inspection->has_time &&
        !bpki_check_use(&file->certificate, false, inspection->now, &error))
        findings_add(findings, MESSAGE "(3)", "the EE certificate: %s", error.text);
}

static void judge_setup(const struct inspection *inspection, const struct certificate *anchor,
                        struct findings *findings)
{
    struct error error;
    if (!bpki_check_anchor(anchor, inspection->has_time ? inspection->now : anchor->not_before,
                           &error))
        findings_add(findings, "RFC 8183 4", "%s", error.text);
}

void inspect_judge(const struct inspection *inspection, const struct inspected *file,
                   const struct certificate *issuer, struct findings *findings)
{
    if (file->cms.der.data)
        judge_message(inspection, file, issuer, findings);
    for (size_t i = 0; i < file->faults.count; i++)
        findings_add(findings, file->faults.items[i].rule, "%s", file->faults.items[i].text);
    if (!file->is_parsed)
        return;
    switch (file->type) {
    case INSPECTED_CERTIFICATE:
        judge_certificate(inspection, &file->certificate, issuer, findings);
        break;
    case INSPECTED_CRL:
        judge_crl(inspection, &file->crl, issuer, findings);
        break;
    case INSPECTED_CSR:
        judge_csr(inspection, &file->csr, findings);
        break;
    case INSPECTED_SIGNED_OBJECT:
        judge_object(inspection, &file->object, issuer, findings);
        break;
    case INSPECTED_TAL:
        judge_tal(inspection, &file->tal, issuer, findings);
        break;
    case INSPECTED_SETUP:
        judge_setup(inspection, &file->certificate, findings);
        break;
    case INSPECTED_UPDOWN:
    case INSPECTED_PUBLICATION:
        break;
    }
}
