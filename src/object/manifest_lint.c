/*
 * What RFC 9286 demands of the CA that makes a manifest, which is more than a validator may demand,
 * and what current validators add.
 */
#include "object/manifest.h"

#include <openssl/x509v3.h>

#include "base/clock.h"
#include "object/extension.h"
#include "object/sia.h"
#include "object/uri.h"

#define FIELDS "RFC 9286 4.2.1"
#define GENERATION "RFC 9286 5.1"
#define VALIDATOR "rpki-client" /* a rule that no RFC states */

static void lint_times(const struct manifest *manifest, const struct certificate *ee,
                       struct findings *findings)
{
    if (manifest->next_update <= manifest->this_update)
        findings_add(findings, "RFC 9286 4.4(3)", "nextUpdate %s is not after thisUpdate %s",
                     time_text(manifest->next_update).text, time_text(manifest->this_update).text);
    if (ee->not_before != manifest->this_update)
        findings_add(findings, GENERATION, "thisUpdate is %s, but the EE's notBefore is %s",
                     time_text(manifest->this_update).text, time_text(ee->not_before).text);
    if (ee->not_after != manifest->next_update)
        findings_add(findings, GENERATION, "nextUpdate is %s, but the EE's notAfter is %s",
                     time_text(manifest->next_update).text, time_text(ee->not_after).text);
}

/* rpki-client wants both extensions, whatever the issuer holds. */
static void lint_inheritance(const struct certificate *ee, struct findings *findings)
{
    static const char *const names[FAMILY_COUNT] = {"AS", "IPv4", "IPv6"};
    for (size_t family = 0; family < FAMILY_COUNT; family++)
        if (ee->resources.family[family].count > 0)
            findings_add(findings, GENERATION,
                         "the EE lists %s resources instead of inheriting them", names[family]);
    if (!resource_set_is_empty(&ee->resources))
        return;
    if (!ee->inherits[FAMILY_AS])
        findings_add(findings, VALIDATOR, "the EE does not inherit AS resources");
    if (!ee->inherits[FAMILY_IPV4] && !ee->inherits[FAMILY_IPV6])
        findings_add(findings, VALIDATOR, "the EE does not inherit IP resources");
}

/* IANA's RPKI Repository Name Schemes. */
static bool is_registered(const char *extension)
{
    static const char *const registered[] = {"asa", "cer", "crl", "gbr",
                                             "mft", "roa", "sig", "tak"};
    for (size_t i = 0; i < COUNT(registered); i++)
        if (strcmp(extension, registered[i]) == 0)
            return true;
    return false;
}

/* Also true if the EE names no CRL by rsync, which its own lint reports. */
static bool is_crl_of(const struct certificate *ee, const char *name)
{
    struct bytes uri = certificate_crl_uri(ee);
    return !uri.data || bytes_equal(uri_file_name(uri), bytes_of_text(name));
}

static void lint_names(const struct manifest *manifest, const struct signed_object *object,
                       struct findings *findings)
{
    struct bytes own_name = object->uri.data ? uri_file_name(object->uri) : object->uri;
    const char *crl = NULL;
    size_t crl_count = 0;
    for (size_t i = 0; i < manifest->entry_count; i++) {
        const char *name = manifest->entries[i].name;
        const char *extension = strrchr(name, '.') + 1;
        if (!is_registered(extension))
            findings_add(findings, "RFC 9286 4.2.2", "the extension of %s is not registered", name);
        if (bytes_equal(bytes_of_text(name), own_name))
            findings_add(findings, GENERATION, "the manifest lists itself");
        if (strcmp(extension, "crl") == 0) {
            crl = name;
            crl_count++;
        }
    }
    if (crl_count != 1)
        findings_add(findings, GENERATION, "the manifest lists %zu CRLs, not one", crl_count);
    else if (!is_crl_of(&object->ee, crl))
        findings_add(findings, GENERATION, "%s is not the CRL that the EE names", crl);
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(((const struct manifest_entry *)a)->name,
                  ((const struct manifest_entry *)b)->name);
}

static int compare_hashes(const void *a, const void *b)
{
    return memcmp(&((const struct manifest_entry *)a)->hash,
                  &((const struct manifest_entry *)b)->hash, sizeof(struct sha256));
}

/* Reorders the entries. */
static void lint_repeats(struct manifest *manifest, struct findings *findings)
{
    struct manifest_entry *entries = manifest->entries;
    qsort(entries, manifest->entry_count, sizeof *entries, compare_names);
    for (size_t i = 1; i < manifest->entry_count; i++)
        if (compare_names(&entries[i - 1], &entries[i]) == 0)
            findings_add(findings, FIELDS, "%s is listed twice", entries[i].name);
    qsort(entries, manifest->entry_count, sizeof *entries, compare_hashes);
    for (size_t i = 1; i < manifest->entry_count; i++)
        if (compare_hashes(&entries[i - 1], &entries[i]) == 0 &&
            compare_names(&entries[i - 1], &entries[i]) != 0)
            findings_add(findings, VALIDATOR, "%s and %s have the same hash", entries[i - 1].name,
                         entries[i].name);
}

static void lint(const struct signed_object *object, struct findings *findings)
{
    SCOPED(manifest) manifest = {0};
    if (manifest_read(object->content, &manifest, findings)) {
        lint_times(&manifest, &object->ee, findings);
        lint_repeats(&manifest, findings);
        lint_names(&manifest, object, findings);
    }
    lint_inheritance(&object->ee, findings);
}

/* Whether the SIA has `uri` for `method`. */
static bool has_location(struct bytes sia, int method, struct bytes uri)
{
    struct der_item list;
    struct access access;
    TRY(der_take(&sia, DER_SEQUENCE, &list));
    while (extension_next_access(&list.content, &access))
        if (der_is_oid(&access.method, method) && bytes_equal(access.uri, uri))
            return true;
    return false;
}

/* Validators fetch the manifest that the issuer's certificate names. */
static void lint_location(const struct signed_object *object, const struct certificate *issuer,
                          struct findings *findings)
{
    struct bytes fetched = sia_find_rsync(issuer->sia, NID_rpkiManifest);
    if (fetched.data && !has_location(object->ee.sia, NID_signedObject, fetched) &&
        !(object->uri.data && has_location(issuer->sia, NID_rpkiManifest, object->uri)))
        findings_add(findings, "RFC 9981 4",
                     "the EE's SIA does not name the issuer's manifest %.*s", (int)fetched.size,
                     fetched.data);
}

static void lint_issued(const struct signed_object *object, const struct certificate *issuer,
                        time_t now, struct findings *findings)
{
    if (issuer)
        lint_location(object, issuer, findings);
    SCOPED(manifest) manifest = {0};
    SCOPED(findings) syntax = {0};
    if (!manifest_read(object->content, &manifest, &syntax))
        return;
    if (now < manifest.this_update)
        findings_add(findings, "RFC 9286 6.3", "the manifest is premature until %s",
                     time_text(manifest.this_update).text);
    if (now > manifest.next_update)
        findings_add(findings, "RFC 9286 6.3", "the manifest has been stale since %s",
                     time_text(manifest.next_update).text);
}

const struct object_type manifest_type = {
    .name = "manifest",
    .oid = "1.2.840.113549.1.9.16.1.26",
    .extension = "mft",
    .lint = lint,
    .lint_issued = lint_issued,
};
