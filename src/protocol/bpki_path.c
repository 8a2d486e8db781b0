#include "protocol/bpki_path.h"

#include <openssl/err.h>
#include <openssl/x509v3.h>
#include <stdio.h>

#include "base/encoding.h"

#define KEY_ID_SHOWN 20

DEFINE_OWNED(BASIC_CONSTRAINTS, BASIC_CONSTRAINTS_free)

struct search {
    const struct bpki_evidence *evidence;
    struct bpki_path *path;
    size_t signatures;
};

struct bpki_role_text bpki_role_text(const struct bpki_evidence *evidence,
                                     const struct certificate *certificate)
{
    struct bpki_role_text role = {"the EE certificate"};
    if (certificate != evidence->ee)
        (void)snprintf(role.text, sizeof role.text, "the %s \"%s\"",
                       certificate == evidence->anchor ? "anchor" : "CA certificate",
                       bpki_name_text(X509_get_subject_name(certificate->x509)).text);
    return role;
}

bool bpki_names_equal(const X509_NAME *a, const X509_NAME *b)
{
    return X509_NAME_cmp(a, b) == 0;
}

bool bpki_name_is_excused(const struct bpki_evidence *evidence, const struct certificate *issuer,
                          const struct certificate *subject)
{
    return evidence->tolerates_issuer_name && issuer == evidence->anchor && subject == evidence->ee;
}

static bool is_named_by(const struct certificate *issuer, const struct certificate *subject)
{
    return bpki_names_equal(X509_get_subject_name(issuer->x509),
                            X509_get_issuer_name(subject->x509));
}

/* RFC 5280 4.2. No purpose is defined for these messages: APNIC's and AFRINIC's EEs state TLS. */
static bool check_extensions(const struct certificate *certificate, struct error *error)
{
    static const int known[] = {
        NID_basic_constraints,        NID_key_usage,     NID_subject_key_identifier,
        NID_authority_key_identifier, NID_ext_key_usage, NID_subject_alt_name,
        NID_certificate_policies,
    };
    bool seen[COUNT(known)] = {0};
    for (int i = 0; i < X509_get_ext_count(certificate->x509); i++) {
        X509_EXTENSION *extension = X509_get_ext(certificate->x509, i);
        const ASN1_OBJECT *oid = X509_EXTENSION_get_object(extension);
        int nid = OBJ_obj2nid(oid);
        size_t which = 0;
        while (which < COUNT(known) && known[which] != nid)
            which++;
        if (which < COUNT(known)) {
            if (seen[which])
                return FAIL(error, ERROR_PEER, "it repeats the extension %s",
                            cms_oid_text(oid).text);
            seen[which] = true;
        } else if (X509_EXTENSION_get_critical(extension) || nid == NID_name_constraints) {
            return FAIL(error, ERROR_PEER, "it has the unsupported extension %s",
                        cms_oid_text(oid).text);
        }
    }
    return true;
}

/* RFC 5280 6.1.4 (l) and (m), for an issuer of the last certificate in `path`. */
static bool check_path_length(const struct certificate *issuer, const struct bpki_path *path,
                              struct error *error)
{
    int64_t below = 0;
    for (size_t i = 1; i < path->count; i++)
        below += !is_named_by(path->certificates[i], path->certificates[i]);
    if (below == 0)
        return true;
    OWNED(BASIC_CONSTRAINTS)
    constraints = X509_get_ext_d2i(issuer->x509, NID_basic_constraints, NULL, NULL);
    int64_t most = INT64_MAX;
    bool is_read = constraints &&
                   (!constraints->pathlen || ASN1_INTEGER_get_int64(&most, constraints->pathlen));
    ERR_clear_error();
    return (is_read && below <= most) ||
           FAIL(error, ERROR_PEER, "its path length constraint is exceeded");
}

static bool check_issuer(const struct search *search, const struct certificate *issuer,
                         struct error *error)
{
    TRY(bpki_check_use(issuer, true, search->evidence->now, error));
    TRY(issuer == search->evidence->anchor || check_extensions(issuer, error));
    return check_path_length(issuer, search->path, error);
}

static bool may_have_issued(const struct search *search, const struct certificate *issuer,
                            const struct certificate *subject)
{
    const struct bpki_evidence *evidence = search->evidence;
    for (size_t i = 0; i < search->path->count; i++)
        if (search->path->certificates[i] == issuer)
            return false;
    return bpki_key_matches(issuer, subject->authority_key_id) &&
           (bpki_name_is_excused(evidence, issuer, subject) || is_named_by(issuer, subject));
}

static bool check_link(struct search *search, const struct certificate *issuer,
                       const struct certificate *subject, struct error *error)
{
    if (!check_issuer(search, issuer, error))
        return FAIL_IN(error, "%s", bpki_role_text(search->evidence, issuer).text);
    if (++search->signatures > LIMIT_BPKI_PATH_SIGNATURES)
        return FAIL(error, ERROR_PEER, "no path was found within %d signatures",
                    LIMIT_BPKI_PATH_SIGNATURES);
    return bpki_verify(BPKI_SIGNED(subject), issuer, error) ||
           FAIL_IN(error, "%s under %s", bpki_role_text(search->evidence, subject).text,
                   bpki_role_text(search->evidence, issuer).text);
}

static void add_key_id(struct bytes id, struct buffer *out)
{
    if (id.size == 0)
        return;
    buffer_add_text(out, " with key ");
    hex_encode((struct bytes){id.data, id.size < KEY_ID_SHOWN ? id.size : KEY_ID_SHOWN}, out);
}

static void explain_dead_end(const struct bpki_evidence *evidence,
                             const struct certificate *subject, struct error *error)
{
    SCOPED(buffer) wanted = {0};
    SCOPED(buffer) trusted = {0};
    add_key_id(subject->authority_key_id, &wanted);
    add_key_id(evidence->anchor->subject_key_id, &trusted);
    error_set(error, ERROR_PEER, "there is no path to %s%s: %s was issued by \"%s\"%s",
              bpki_role_text(evidence, evidence->anchor).text, buffer_text(&trusted),
              bpki_role_text(evidence, subject).text,
              bpki_name_text(X509_get_issuer_name(subject->x509)).text, buffer_text(&wanted));
}

/* Depth first, the anchor before any other issuer. Reports the fault of the first one tried. */
static bool extend(struct search *search, struct error *error)
{
    const struct bpki_evidence *evidence = search->evidence;
    struct bpki_path *path = search->path;
    const struct certificate *subject = path->certificates[path->count - 1];
    if (subject == evidence->anchor)
        return true;

    struct error later;
    struct error *fault = error;
    for (size_t i = 0; i <= evidence->certificate_count; i++) {
        const struct certificate *issuer = i ? &evidence->certificates[i - 1] : evidence->anchor;
        if (!may_have_issued(search, issuer, subject))
            continue;
        if (check_link(search, issuer, subject, fault)) {
            path->certificates[path->count++] = issuer;
            if (extend(search, fault))
                return true;
            path->count--;
        }
        if (search->signatures > LIMIT_BPKI_PATH_SIGNATURES) {
            *error = *fault;
            return false;
        }
        fault = &later;
    }
    if (fault == error)
        explain_dead_end(evidence, subject, error);
    return false;
}

bool bpki_find_path(const struct bpki_evidence *evidence, struct bpki_path *path,
                    struct error *error)
{
    *path = (struct bpki_path){.certificates = {evidence->ee}, .count = 1};
    if (!bpki_check_use(evidence->ee, false, evidence->now, error) ||
        !check_extensions(evidence->ee, error))
        return FAIL_IN(error, "RFC 6492 3.1.2(3): the EE certificate");
    struct search search = {.evidence = evidence, .path = path};
    return extend(&search, error) || FAIL_IN(error, "RFC 6492 3.1.2(3)");
}
