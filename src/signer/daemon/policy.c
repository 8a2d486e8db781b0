#include "signer/daemon/policy.h"

#include <inttypes.h>

#include "object/crl.h"
#include "object/csr.h"
#include "object/der.h"
#include "protocol/bpki.h"
#include "protocol/content.h"
#include "protocol/ocsp_response.h"
#include "signer/daemon/purpose.h"
#include "signer/daemon/rsa.h"

/* Stands in while an object is parsed and linted, which comes before any signature. */
static const struct signature blank;

static bool refuse(struct error *error)
{
    return FAIL(error, ERROR_BUG, "refused: %s", error->text);
}

static bool wrong_purpose(enum key_purpose purpose, const char *what, struct error *error)
{
    return FAIL(error, ERROR_BUG, "a %s key signs no %s", purpose_label(purpose), what);
}

/* `tbs` must be one value, or a parser would take its tail for other fields. */
static bool assemble_blank(struct bytes tbs, struct buffer *der, struct error *error)
{
    struct bytes rest = tbs;
    struct der_item item;
    if (!der_take(&rest, DER_SEQUENCE, &item) || rest.size)
        return FAIL(error, ERROR_BUG, "what is to be signed is not exactly one SEQUENCE");
    x509_assemble(tbs, BYTES_OF(blank.bytes), der);
    return true;
}

static bool check_name(const struct key_id *key, struct bytes issuer, struct error *error)
{
    SCOPED(buffer) name = {0};
    x509_name_of_key(key, &name);
    return bytes_equal(issuer, buffer_bytes(&name)) ||
           FAIL(error, ERROR_BUG, "the issuer is not the name of the signing key");
}

/* A resource key's name is not checked, since a remote parent chooses it. */
static bool check_issuer(const struct key_id *key, struct bytes authority_key_id,
                         struct error *error)
{
    return bytes_equal(authority_key_id, BYTES_OF(key->bytes)) ||
           FAIL(error, ERROR_BUG, "the Authority Key Identifier is not the signing key's");
}

static bool check_self_signed(const struct key_id *key, const struct certificate *certificate,
                              struct error *error)
{
    if (!key_id_equal(&certificate->key_id, key))
        return FAIL(error, ERROR_BUG, "a self-signed certificate must hold the signing key");
    return check_name(key, certificate->issuer, error) &&
           check_name(key, certificate->subject, error);
}

static bool check_issued(const struct key_id *key, const struct certificate *certificate,
                         struct error *error)
{
    if (key_id_equal(&certificate->key_id, key))
        return FAIL(error, ERROR_BUG, "only a self-signed certificate may hold the signing key");
    return check_issuer(key, certificate->authority_key_id, error);
}

static bool check_certificate(const struct key_id *key, enum key_purpose purpose, struct bytes der,
                              struct error *error)
{
    SCOPED(certificate) certificate = {0};
    SCOPED(findings) findings = {0};
    if (purpose != KEY_RESOURCE_CA && purpose != KEY_BPKI_ANCHOR)
        return wrong_purpose(purpose, "certificate", error);
    TRY(certificate_parse(der, &certificate, error));

    enum certificate_kind kind = certificate_kind(&certificate);
    if (purpose == KEY_BPKI_ANCHOR || bpki_is_responder(&certificate))
        bpki_lint(&certificate, &findings);
    else if (kind == CERTIFICATE_EE)
        return FAIL(error, ERROR_BUG, "an EE certificate is signed only for a one-time key");
    else
        certificate_lint(&certificate, kind, &findings);
    TRY(findings_pass(&findings, error));
    if (kind == CERTIFICATE_TRUST_ANCHOR)
        return check_self_signed(key, &certificate, error);
    return check_issued(key, &certificate, error) &&
           (purpose == KEY_RESOURCE_CA || check_name(key, certificate.issuer, error));
}

static bool check_crl(const struct key_id *key, enum key_purpose purpose, struct bytes der,
                      struct error *error)
{
    SCOPED(crl) crl = {0};
    SCOPED(findings) findings = {0};
    if (purpose != KEY_RESOURCE_CA && purpose != KEY_BPKI_ANCHOR)
        return wrong_purpose(purpose, "CRL", error);
    TRY(crl_parse(der, &crl, error));
    crl_lint(&crl, &findings);
    TRY(findings_pass(&findings, error));
    return check_issuer(key, crl.authority_key_id, error) &&
           (purpose == KEY_RESOURCE_CA || check_name(key, crl.issuer, error));
}

static bool check_csr(const struct key_id *key, enum key_purpose purpose, struct bytes der,
                      struct error *error)
{
    SCOPED(csr) csr = {0};
    SCOPED(findings) findings = {0};
    if (purpose != KEY_RESOURCE_CA)
        return wrong_purpose(purpose, "CSR", error);
    TRY(csr_parse(der, &csr, error));
    csr_lint(&csr, &findings);
    TRY(findings_pass(&findings, error));
    return key_id_equal(&csr.key_id, key) ||
           FAIL(error, ERROR_BUG, "a CSR must hold the signing key");
}

static bool check_ocsp(const struct key_id *key, enum key_purpose purpose, struct bytes der,
                       struct error *error)
{
    if (purpose != KEY_OCSP && purpose != KEY_RESOURCE_CA)
        return wrong_purpose(purpose, "OCSP response", error);
    return ocsp_basic_check(der, key, error);
}

bool policy_check_tbs(const struct key_id *key, enum key_purpose purpose, uint64_t type,
                      struct bytes tbs, struct error *error)
{
    static bool (*const checks[])(const struct key_id *, enum key_purpose, struct bytes,
                                  struct error *) = {
        [TBS_CERTIFICATE] = check_certificate,
        [TBS_CRL] = check_crl,
        [TBS_CSR] = check_csr,
        [TBS_OCSP] = check_ocsp,
    };
    SCOPED(buffer) der = {0};
    if (type >= COUNT(checks) || !checks[type])
        return FAIL(error, ERROR_BUG, "refused: there is no type %" PRIu64 " to sign", type);
    if (!assemble_blank(tbs, &der, error) || !checks[type](key, purpose, buffer_bytes(&der), error))
        return refuse(error);
    return true;
}

bool policy_check_front(enum key_purpose purpose, uint64_t type, struct bytes tbs,
                        struct error *error)
{
    SCOPED(buffer) der = {0};
    SCOPED(certificate) certificate = {0};
    if (type == TBS_OCSP)
        return true;
    if (type == TBS_CERTIFICATE && purpose == KEY_RESOURCE_CA && assemble_blank(tbs, &der, error) &&
        certificate_parse(buffer_bytes(&der), &certificate, error) &&
        certificate_kind(&certificate) == CERTIFICATE_CA)
        return true;
    return FAIL(error, ERROR_BUG,
                "refused: the front socket signs only children's CA certificates, replies and OCSP "
                "responses");
}

static bool check_signing_time(time_t signing_time, struct error *error)
{
    return der_time_fits(signing_time) ||
           FAIL(error, ERROR_BUG, "the year of the signing time does not have four digits");
}

static bool check_message(enum key_purpose purpose, struct bytes content, bool front,
                          struct error *error)
{
    if (purpose != KEY_BPKI_MESSAGE)
        return wrong_purpose(purpose, "message", error);
    bool is_reply;
    TRY(content_check(content, &is_reply, error));
    /* A request in our name could have a parent revoke us, or a server withdraw all we publish. */
    return is_reply || !front || FAIL(error, ERROR_BUG, "the front socket signs only replies");
}

bool policy_check_message(enum key_purpose purpose, struct bytes content, time_t signing_time,
                          bool front, struct error *error)
{
    if (!check_signing_time(signing_time, error) || !check_message(purpose, content, front, error))
        return refuse(error);
    return true;
}

static bool check_object(const struct key_id *key, struct bytes ee_tbs, const struct key_id *ee_key,
                         const struct signed_object_spec *spec, struct error *error)
{
    SCOPED(buffer) ee = {0};
    SCOPED(buffer) der = {0};
    SCOPED(signed_object) object = {0};
    SCOPED(findings) findings = {0};
    TRY(assemble_blank(ee_tbs, &ee, error));
    signed_object_assemble(spec, buffer_bytes(&ee), ee_key, BYTES_OF(blank.bytes), &der);
    TRY(signed_object_parse(buffer_bytes(&der), &object, error));
    if (!key_id_equal(&object.ee.key_id, ee_key))
        return FAIL(error, ERROR_BUG, "the EE certificate does not hold the reserved key");
    signed_object_lint(&object, &findings);
    TRY(findings_pass(&findings, error));
    return check_issued(key, &object.ee, error);
}

bool policy_check_object(const struct key_id *key, enum key_purpose purpose, struct bytes ee_tbs,
                         const struct key_id *ee_key, const struct signed_object_spec *spec,
                         struct error *error)
{
    bool fits = (purpose == KEY_RESOURCE_CA || wrong_purpose(purpose, "signed object", error)) &&
                check_signing_time(spec->signing_time, error) &&
                check_object(key, ee_tbs, ee_key, spec, error);
    return fits || refuse(error);
}
