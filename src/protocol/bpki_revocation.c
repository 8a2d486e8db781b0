/* The CRLs in a message, against the path that was found for its EE certificate. */
#include "protocol/bpki_path.h"

#include <openssl/x509v3.h>

#include "base/clock.h"
#include "object/crl.h"

struct offered {
    struct crl crls[LIMIT_CMS_SET];
    bool is_used[LIMIT_CMS_SET];
    size_t count;
};

static void offered_free(struct offered *offered)
{
    for (size_t i = 0; i < offered->count; i++)
        crl_free(&offered->crls[i]);
}

static bool covers_by_name(const struct crl *crl, const struct certificate *subject)
{
    return bpki_names_equal(X509_CRL_get_issuer(crl->x509), X509_get_issuer_name(subject->x509));
}

/* RFC 5280 5.2 and 5.3. A delta, or a CRL of limited scope, does not show that all is well. */
static bool check_extensions(const STACK_OF(X509_EXTENSION) * extensions, struct error *error)
{
    for (int i = 0; i < sk_X509_EXTENSION_num(extensions); i++) {
        X509_EXTENSION *extension = sk_X509_EXTENSION_value(extensions, i);
        const ASN1_OBJECT *oid = X509_EXTENSION_get_object(extension);
        int nid = OBJ_obj2nid(oid);
        bool is_harmless = nid == NID_authority_key_identifier || nid == NID_crl_number;
        bool is_partial = nid == NID_delta_crl || nid == NID_issuing_distribution_point;
        if (is_partial || (X509_EXTENSION_get_critical(extension) && !is_harmless))
            return FAIL(error, ERROR_PEER, "it has the unsupported extension %s",
                        cms_oid_text(oid).text);
    }
    return true;
}

static bool check_usable(const struct bpki_evidence *evidence, const struct crl *crl,
                         const struct certificate *issuer, struct error *error)
{
    if (bpki_forbids(issuer, KU_CRL_SIGN))
        return FAIL(error, ERROR_PEER, "its issuer's Key Usage lacks cRLSign");
    if (evidence->now < crl->this_update)
        return FAIL(error, ERROR_PEER, "it is not valid before %s, and it is now %s",
                    time_text(crl->this_update).text, time_text(evidence->now).text);
    if (!crl->next_update)
        return FAIL(error, ERROR_PEER, "it has no nextUpdate");
    if (evidence->now > crl->next_update && !evidence->tolerates_stale_crl)
        return FAIL(error, ERROR_PEER, "it has been stale since %s, and it is now %s",
                    time_text(crl->next_update).text, time_text(evidence->now).text);
    TRY(check_extensions(X509_CRL_get0_extensions(crl->x509), error));
    const STACK_OF(X509_REVOKED) *entries = X509_CRL_get_REVOKED(crl->x509);
    for (int i = 0; i < sk_X509_REVOKED_num(entries); i++)
        TRY(check_extensions(X509_REVOKED_get0_extensions(sk_X509_REVOKED_value(entries, i)),
                             error));
    return true;
}

/* Uses up the first CRL that `issuer` signed. Returns NULL, and the reason, if there is none. */
static const struct crl *take_crl(const struct bpki_evidence *evidence, struct offered *offered,
                                  const struct certificate *subject,
                                  const struct certificate *issuer, struct error *error)
{
    bool was_tried = false;
    for (size_t i = 0; i < offered->count; i++) {
        const struct crl *crl = &offered->crls[i];
        if (offered->is_used[i] || !bpki_key_matches(issuer, crl->authority_key_id) ||
            !(bpki_name_is_excused(evidence, issuer, subject) || covers_by_name(crl, subject)))
            continue;
        was_tried = true;
        if (bpki_verify(BPKI_SIGNED(crl), issuer, error)) {
            offered->is_used[i] = true;
            return crl;
        }
    }
    if (!was_tried)
        error_set(error, ERROR_PEER, "the message has none");
    return NULL;
}

/* Only the EE certificate's issuer must supply a CRL. */
static bool check_status(const struct bpki_evidence *evidence, struct offered *offered,
                         const struct certificate *subject, const struct certificate *issuer,
                         struct error *error)
{
    const struct crl *crl = take_crl(evidence, offered, subject, issuer, error);
    if (!crl && subject != evidence->ee)
        return true;
    if (!crl || !check_usable(evidence, crl, issuer, error))
        return FAIL_IN(error, "the CRL of %s", bpki_role_text(evidence, issuer).text);
    return !crl_lists(crl, subject) ||
           FAIL(error, ERROR_PEER, "%s is revoked", bpki_role_text(evidence, subject).text);
}

/*
 * A CRL that the path did not use may cover a CA certificate beside the path or above the anchor,
 * and is then ignored. One in the name of an issuer on the path is forged or a second opinion.
 */
static bool is_bystander(const struct bpki_evidence *evidence, const struct bpki_path *path,
                         const struct crl *crl)
{
    for (size_t i = 0; i < path->count; i++) {
        const X509 *certificate = path->certificates[i]->x509;
        const X509_NAME *name =
            i ? X509_get_subject_name(certificate) : X509_get_issuer_name(certificate);
        if (bpki_names_equal(X509_CRL_get_issuer(crl->x509), name))
            return false;
    }
    for (size_t i = 0; i < evidence->certificate_count; i++)
        if (covers_by_name(crl, &evidence->certificates[i]))
            return true;
    return false;
}

bool bpki_check_revocation(const struct bpki_evidence *evidence, const struct bpki_path *path,
                           struct error *error)
{
    SCOPED(offered) offered = {.count = evidence->crls->count};
    for (size_t i = 0; i < offered.count; i++)
        if (!crl_parse(evidence->crls->members[i], &offered.crls[i], error))
            return FAIL_IN(error, "RFC 6492 3.1.2(4)");

    for (size_t i = path->count - 1; i > 0; i--)
        if (!check_status(evidence, &offered, path->certificates[i - 1], path->certificates[i],
                          error))
            return FAIL_IN(error, "RFC 6492 3.1.2(%d)", i > 1 ? 3 : 4);

    for (size_t i = 0; i < offered.count; i++)
        if (!offered.is_used[i] && !is_bystander(evidence, path, &offered.crls[i]))
            return FAIL(error, ERROR_PEER,
                        "RFC 6492 3.1.2(4): 3.1.1.5 does not allow the other CRL, from \"%s\"",
                        bpki_name_text(X509_CRL_get_issuer(offered.crls[i].x509)).text);
    return true;
}
