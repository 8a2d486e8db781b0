#include "object/location_lint.h"

#include <openssl/x509v3.h>

#include "object/uri.h"

DEFINE_OWNED(AUTHORITY_INFO_ACCESS, AUTHORITY_INFO_ACCESS_free)
DEFINE_OWNED(CRL_DIST_POINTS, CRL_DIST_POINTS_free)

/* The locations that an extension gives for one thing. */
struct locations {
    int method;
    const char *name;
    size_t count;
    bool has_bad_uri;
    struct bytes rsync; /* the first, which is the one that validators use */
    struct bytes https; /* likewise */
};

/* `uri` is absent for another kind of name. */
static void add_location(const struct extension_check *check, struct bytes uri,
                         struct locations *locations)
{
    struct error error;
    locations->count++;
    if (!uri.data || locations->has_bad_uri)
        return;
    if (!uri_check(uri, &error)) {
        extension_fault(check, "has a bad %s: %s", locations->name, error.text);
        locations->has_bad_uri = true;
    } else if (!locations->rsync.data && uri_is_rsync(uri)) {
        locations->rsync = uri;
    } else if (!locations->https.data && uri_is_https(uri)) {
        locations->https = uri;
    }
}

static void need_rsync(const struct extension_check *check, const struct locations *locations)
{
    if (locations->count == 0)
        extension_fault(check, "has no %s", locations->name);
    else if (!locations->rsync.data && !locations->has_bad_uri)
        extension_fault(check, "has no rsync URI as its %s", locations->name);
}

/* `extension` may be NULL for any. */
static void need_rsync_file(const struct extension_check *check, const struct locations *locations,
                            const char *extension)
{
    need_rsync(check, locations);
    struct bytes name = uri_file_name(locations->rsync);
    if (locations->rsync.data && !uri_is_file_name(name, extension))
        findings_add(check->findings, "RFC 9286 4.2.2",
                     "the %s's file name \"%.*s\" is not letters, digits, - and _ followed by .%s",
                     locations->name, (int)name.size, (const char *)name.data,
                     extension ? extension : " and three letters");
}

static void lint_full_name(const struct extension_check *check, const GENERAL_NAMES *names)
{
    struct locations crl = {.name = "CRL"};
    for (int i = 0; i < sk_GENERAL_NAME_num(names); i++) {
        const GENERAL_NAME *name = sk_GENERAL_NAME_value(names, i);
        if (name->type != GEN_URI) {
            extension_fault(check, "has a name that is not a URI");
            return;
        }
        const ASN1_IA5STRING *uri = name->d.uniformResourceIdentifier;
        struct bytes text = {ASN1_STRING_get0_data(uri), (size_t)ASN1_STRING_length(uri)};
        add_location(check, text, &crl);
    }
    need_rsync_file(check, &crl, "crl");
}

void location_lint_distribution_points(const struct extension_check *check)
{
    OWNED(CRL_DIST_POINTS) points = extension_open(check, ASN1_ITEM_rptr(CRL_DIST_POINTS));
    if (!points)
        return;
    if (sk_DIST_POINT_num(points) != 1) {
        extension_fault(check, "has %d points, not one", sk_DIST_POINT_num(points));
        return;
    }
    const DIST_POINT *point = sk_DIST_POINT_value(points, 0);
    if (point->CRLissuer)
        extension_fault(check, "has a cRLIssuer");
    if (point->reasons)
        extension_fault(check, "has reasons");
    if (point->distpoint && point->distpoint->type == 0)
        lint_full_name(check, point->distpoint->name.fullname);
    else
        extension_fault(check, "has no fullName");
}

/* Sorts the access descriptions by method. False if there is nothing to sort. */
static bool read_access(const struct extension_check *check, struct locations *methods,
                        size_t method_count)
{
    OWNED(AUTHORITY_INFO_ACCESS) shape = NULL;
    shape = extension_open(check, ASN1_ITEM_rptr(AUTHORITY_INFO_ACCESS));
    struct bytes value = check->value;
    struct der_item descriptions;
    if (!shape || !der_next(&value, &descriptions))
        return false;
    bool has_unknown = false;
    struct access access;
    while (extension_next_access(&descriptions.content, &access)) {
        size_t i = 0;
        while (i < method_count && !der_is_oid(&access.method, methods[i].method))
            i++;
        if (i < method_count)
            add_location(check, access.uri, &methods[i]);
        else if (!has_unknown)
            extension_fault(check, "has the access method %s, which is not allowed",
                            der_oid_text(&access.method).text);
        has_unknown |= i == method_count;
    }
    return true;
}

void location_lint_authority_access(const struct extension_check *check)
{
    struct locations issuer = {.method = NID_ad_ca_issuers, .name = "caIssuers"};
    if (!read_access(check, &issuer, 1))
        return;
    /* No manifest lists a trust anchor, so RFC 9286 does not bind this name. */
    need_rsync(check, &issuer);
    if (issuer.rsync.data && uri_file_name(issuer.rsync).size == 0)
        extension_fault(check, "names a directory, not a certificate");
}

void location_lint_ee_sia(const struct extension_check *check)
{
    struct locations object = {.method = NID_signedObject, .name = "signedObject"};
    if (read_access(check, &object, 1))
        need_rsync_file(check, &object, NULL);
}

static void lint_notification(const struct locations *notification, struct findings *findings)
{
    if (notification->count > 1)
        findings_add(findings, "RFC 8182 3.2", "there are %zu rpkiNotify locations",
                     notification->count);
    else if (notification->count == 1 && !notification->https.data && !notification->has_bad_uri)
        findings_add(findings, "RFC 8182 3.2", "rpkiNotify is not an https URI");
    else if (notification->https.data && uri_file_name(notification->https).size == 0)
        findings_add(findings, "RFC 8182 3.2", "rpkiNotify names a directory, not a file");
}

static void lint_ca_sia(const struct extension_check *check, bool allows_alternatives)
{
    struct locations methods[] = {
        {.method = NID_caRepository, .name = "caRepository"},
        {.method = NID_rpkiManifest, .name = "rpkiManifest"},
        {.method = NID_rpkiNotify, .name = "rpkiNotify"},
    };
    const struct locations *repository = &methods[0];
    const struct locations *manifest = &methods[1];
    if (!read_access(check, methods, COUNT(methods)))
        return;
    need_rsync(check, repository);
    need_rsync_file(check, manifest, "mft");
    if (repository->rsync.data && manifest->rsync.data &&
        !uri_is_directly_in(manifest->rsync, repository->rsync))
        extension_fault(check, "has an rpkiManifest that is not directly inside its caRepository");
    if (!allows_alternatives && (repository->count > 1 || manifest->count > 1))
        extension_fault(check, "has more than one %s, which some validators refuse",
                        repository->count > 1 ? repository->name : manifest->name);
    lint_notification(&methods[2], check->findings);
}

void location_lint_ca_sia(const struct extension_check *check)
{
    lint_ca_sia(check, true);
}

void location_lint_requested_sia(const struct extension_check *check)
{
    lint_ca_sia(check, false);
}
