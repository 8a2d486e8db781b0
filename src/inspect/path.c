#include "inspect/path.h"

#include "base/file.h"
#include "base/limits.h"
#include "inspect/content.h"
#include "inspect/folder.h"
#include "object/extension.h"
#include "object/manifest.h"
#include "object/sia.h"
#include "object/uri.h"

#define PATH "RFC 6487 7.2"

void inspect_report(const struct findings *findings, const char *file, json_t *out)
{
    for (size_t i = 0; i < findings->count; i++)
        json_array_append_new(
            out, NEED(json_pack("{s:s, s:o, s:o}", "rule", findings->items[i].rule, "text",
                                json_text(findings->items[i].text), "file", json_text(file))));
}

#define FAULT(path, file, ...)                                   \
    do {                                                         \
        SCOPED(findings) fault_ = {0};                           \
        findings_add(&fault_, __VA_ARGS__);                      \
        inspect_report(&fault_, (file)->name, (path)->findings); \
    } while (0)

static void judge(const struct inspect_path *path, const struct inspected *file,
                  const struct inspected *issuer)
{
    SCOPED(findings) findings = {0};
    inspect_judge(path->inspection, file, issuer ? &issuer->certificate : NULL, &findings);
    inspect_report(&findings, file->name, path->findings);
}

static const char *text_of(const struct inspect_path *path, struct bytes text)
{
    return arena_format(path->inspection->arena, "%.*s", (int)text.size,
                        text.data ? (const char *)text.data : "");
}

/* NULL if it is not in `directory`. */
static struct inspected *load_from(const struct inspect_path *path, int directory, struct bytes uri,
                                   enum inspected_type type)
{
    struct arena *arena = path->inspection->arena;
    SCOPED(buffer) der = {0};
    struct error error;
    if (directory < 0 || !inspect_folder_read(directory, uri_file_name(uri), &der, &error))
        return NULL;
    return inspected_parse(arena_take(arena, &der), type, text_of(path, uri), arena);
}

static struct inspected *load_certificate(const struct inspect_path *path, struct bytes uri)
{
    SCOPED(descriptor) directory = {inspect_folder_find(path->folder, uri)};
    return load_from(path, directory.fd, uri, INSPECTED_CERTIFICATE);
}

/* RFC 8630 3. */
static struct inspected *find_anchor(const struct inspect_path *path)
{
    const struct tal *tal = &path->anchor->tal;
    if (path->anchor->type == INSPECTED_CERTIFICATE)
        return path->anchor;
    for (size_t i = 0; i < tal->uri_count; i++) {
        struct inspected *found = load_certificate(path, bytes_of_text(tal->uris[i]));
        if (found && found->is_parsed &&
            bytes_equal(found->certificate.public_key, tal->public_key))
            return found;
    }
    FAULT(path, path->anchor, "RFC 8630 3",
          "the repository has no certificate with the TAL's key at any of its URIs");
    return NULL;
}

static struct inspected *find_issuer(const struct inspect_path *path, struct inspected *anchor,
                                     struct inspected *file)
{
    const struct certificate *certificate = inspected_certificate(file);
    struct bytes key_id = certificate ? certificate->authority_key_id : file->crl.authority_key_id;
    if (bytes_equal(key_id, BYTES_OF(anchor->certificate.key_id.bytes)))
        return anchor;
    if (!certificate) {
        FAULT(path, file, PATH, "a CRL does not say where its issuer is: name it with --issuer");
        return NULL;
    }
    struct bytes uri =
        sia_find_rsync(extension_find(certificate->extensions, NID_info_access), NID_ad_ca_issuers);
    struct inspected *issuer = uri.data ? load_certificate(path, uri) : NULL;
    if (!uri.data)
        FAULT(path, file, PATH, "the path ends here, and not at the trust anchor");
    else if (!issuer)
        FAULT(path, file, PATH, "the issuer %s is not in the repository", text_of(path, uri));
    else if (!issuer->is_parsed)
        judge(path, issuer, NULL);
    return issuer && issuer->is_parsed ? issuer : NULL;
}

/* What a CA's current manifest vouches for. */
struct point {
    struct inspected *manifest;
    struct inspected *crl;
    bool lists_subject;
};

/* RFC 9286 6.4 and 6.5: one missing or changed file fails the whole publication point. */
static void check_files(const struct inspect_path *path, int directory,
                        const struct manifest *manifest, const struct inspected *subject,
                        struct point *point)
{
    struct arena *arena = path->inspection->arena;
    SCOPED(findings) findings = {0};
    struct sha256 wanted = sha256_of(subject->der);
    const char *uri = point->manifest->name;
    int base = (int)(strrchr(uri, '/') + 1 - uri);
    for (size_t i = 0; i < manifest->entry_count; i++) {
        const struct manifest_entry *entry = &manifest->entries[i];
        struct bytes name = bytes_of_text(entry->name);
        SCOPED(buffer) content = {0};
        struct error error;
        point->lists_subject |= memcmp(&wanted, &entry->hash, sizeof wanted) == 0;
        if (!inspect_folder_read(directory, name, &content, &error)) {
            findings_add(&findings, "RFC 9286 6.4", "%s", error.text);
            continue;
        }
        struct sha256 hash = sha256_of(buffer_bytes(&content));
        if (memcmp(&hash, &entry->hash, sizeof hash) != 0)
            findings_add(&findings, "RFC 9286 6.5", "%s does not have the listed hash",
                         entry->name);
        else if (!point->crl && uri_is_file_name(name, "crl"))
            point->crl =
                inspected_parse(arena_take(arena, &content), INSPECTED_CRL,
                                arena_format(arena, "%.*s%s", base, uri, entry->name), arena);
    }
    inspect_report(&findings, uri, path->findings);
}

static bool read_point(const struct inspect_path *path, const struct inspected *ca,
                       const struct inspected *subject, struct point *point)
{
    struct bytes uri = sia_find_rsync(ca->certificate.sia, NID_rpkiManifest);
    SCOPED(descriptor) directory = {uri.data ? inspect_folder_find(path->folder, uri) : -1};
    SCOPED(manifest) manifest = {0};
    SCOPED(findings) syntax = {0};
    point->manifest = load_from(path, directory.fd, uri, INSPECTED_SIGNED_OBJECT);
    if (!point->manifest) {
        FAULT(path, ca, "RFC 9286 6.2", "the manifest \"%s\" is not in the repository",
              text_of(path, uri));
        return false;
    }
    if (!bytes_equal(point->manifest->der, subject->der))
        judge(path, point->manifest, ca);
    if (point->manifest->object.type != &manifest_type ||
        !manifest_read(point->manifest->object.content, &manifest, &syntax)) {
        FAULT(path, point->manifest, "RFC 9286 6.2", "this cannot be read as a manifest");
        return false;
    }
    check_files(path, directory.fd, &manifest, subject, point);
    if (!point->crl)
        FAULT(path, point->manifest, PATH "(5)", "there is no CRL, so revocation is unknown");
    else if (!bytes_equal(point->crl->der, subject->der))
        judge(path, point->crl, ca);
    return true;
}

static void check_revocation(const struct inspect_path *path, const struct inspected *crl,
                             struct inspected *file)
{
    const struct certificate *certificate = inspected_certificate(file);
    if (!certificate || !crl || !crl->is_parsed)
        return;
    if (!bytes_equal(certificate_crl_uri(certificate), bytes_of_text(crl->name)))
        FAULT(path, file, "RFC 9829 3.2", "the certificate does not name its issuer's CRL %s",
              crl->name);
    if (crl_lists(&crl->crl, certificate))
        FAULT(path, file, PATH "(5)", "the certificate is revoked by %s", crl->name);
}

static void check_step(const struct inspect_path *path, const struct inspected *ca,
                       struct inspected *subject)
{
    const struct object_type *type = subject->object.type;
    struct point point = {0};
    judge(path, subject, ca);
    if (!read_point(path, ca, subject, &point))
        return;
    bool is_current_manifest = bytes_equal(point.manifest->der, subject->der);
    if (!is_current_manifest)
        check_revocation(path, point.crl, point.manifest);
    check_revocation(path, point.crl, subject);
    if (type == &manifest_type && !is_current_manifest)
        FAULT(path, subject, "RFC 9286 6.2", "this is not the issuer's current manifest %s",
              point.manifest->name);
    else if (type != &manifest_type && !point.lists_subject && !(type && type->is_unpublished))
        FAULT(path, subject, "RFC 9286 6.1", "this is not on the issuer's manifest %s",
              point.manifest->name);
}

static void resolve_inheritance(const struct certificate *issuer, struct certificate *certificate)
{
    for (enum family family = 0; family < FAMILY_COUNT; family++) {
        const struct range_list *ranges = &issuer->resources.family[family];
        for (size_t i = 0; certificate->inherits[family] && i < ranges->count; i++)
            resource_set_append(&certificate->resources, family, ranges->items[i]);
        certificate->inherits[family] = false;
    }
    resource_set_normalise(&certificate->resources);
}

/* Fills `chain` from the file up to the trust anchor, and returns its length, or 0. */
static size_t find_chain(const struct inspect_path *path, struct inspected *anchor,
                         struct inspected *chain[LIMIT_INSPECTED_PATH + 1])
{
    size_t count = 1;
    for (; !bytes_equal(chain[count - 1]->der, anchor->der); count++) {
        if (count > LIMIT_INSPECTED_PATH) {
            FAULT(path, chain[0], PATH, "the path loops, or has more than %d CA certificates",
                  LIMIT_INSPECTED_PATH);
            return 0;
        }
        chain[count] =
            count == 1 && path->issuer ? path->issuer : find_issuer(path, anchor, chain[count - 1]);
        if (!chain[count])
            return 0;
    }
    return count;
}

void inspect_path(const struct inspect_path *path, struct inspected *file)
{
    struct inspected *chain[LIMIT_INSPECTED_PATH + 1] = {file};
    struct inspected *anchor = file->is_parsed ? find_anchor(path) : NULL;
    size_t count = anchor ? find_chain(path, anchor, chain) : 0;
    if (count == 0) {
        judge(path, file, path->issuer);
        return;
    }
    if (inspect_is_bpki(&anchor->certificate, NULL) ||
        inspect_kind(&anchor->certificate) != CERTIFICATE_TRUST_ANCHOR)
        FAULT(path, anchor, "RFC 8630 2.3", "this is not a self-signed RPKI CA certificate");
    judge(path, chain[count - 1], NULL);
    for (size_t i = count - 1; i > 0; i--) {
        const struct certificate *ca = &chain[i]->certificate;
        json_array_append_new(path->steps,
                              NEED(json_pack("{s:o, s:s, s:o}", "file", json_text(chain[i]->name),
                                             "key_id", key_id_text(&ca->key_id).text, "resources",
                                             inspect_resources_json(&ca->resources))));
        check_step(path, chain[i], chain[i - 1]);
        if (i > 1)
            resolve_inheritance(ca, &chain[i - 1]->certificate);
    }
}
