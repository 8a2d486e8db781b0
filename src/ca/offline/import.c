#include "ca/offline/import.h"

#include "ca/certify/issue.h"
#include "ca/certify/trust_anchor.h"
#include "ca/core/keys.h"
#include "ca/core/uris.h"
#include "ca/offline/work.h"
#include "store/bundles.h"
#include "store/changes.h"
#include "store/jobs.h"
#include "store/objects.h"

static bool check_signed(const struct ca_key *key, const struct buffer *wanted, struct bytes tbs,
                         struct bytes signature, struct error *error)
{
    if (!bytes_equal(buffer_bytes(wanted), tbs))
        return FAIL(error, ERROR_PEER, "it is not what the bundle asked for");
    return key_verify(key->public_key, tbs, signature, error);
}

static bool record_issue(struct context *context, const struct issuance *issued,
                         struct error *error)
{
    int64_t child_id;
    struct standing standing;
    TRY(store_child_of_key(context->db, &issued->subject_key, &child_id, error));
    TRY(standing_lock(context, child_id, &standing, error));
    const struct child *child = &standing.child;
    store_certificate_revoke_at(context->db, issued->uri, context->now, REASON_SUPERSEDED);
    store_certificate_add(context->db, issued);
    /* Retired since the export: the manifest lists it all the same, and the next bundle ends it. */
    if (!standing_key(&standing, &issued->subject_key))
        store_certificate_revoke(context->db, &issued->serial, context->now,
                                 REASON_CESSATION_OF_OPERATION);
    store_change_add(context->db, child->ca_id, NULL, child->local_ca_id, context->now);
    return issue_tell_child(context, child, &issued->subject_key, issued->der, issued->uri, false,
                            error);
}

static bool import_certificate(struct context *context, const struct bundle *bundle,
                               struct ca_key *key, const struct bundle_item *item, struct bytes der,
                               struct error *error)
{
    SCOPED(certificate) certificate = {0};
    SCOPED(buffer) wanted = {0};
    struct certificate_spec spec;
    TRY(offline_certificate_spec(context, bundle, key, item, &spec, error));
    TRY(certificate_build(&spec, &wanted, error) && certificate_parse(der, &certificate, error));
    TRY(check_signed(key, &wanted, certificate.tbs, certificate.signature, error));
    struct sha256 terms = issue_terms(&spec, item->resources);
    bool is_anchor = item->action == BUNDLE_ANCHOR;
    struct issuance issued = {
        .serial = item->serial,
        .issuer_key = key->id,
        .subject_key = certificate.key_id,
        .kind = "ca",
        .not_before = certificate.not_before,
        .not_after = certificate.not_after,
        .uri = is_anchor ? bundle->certificate_uri
                         : uris_file(context, key, &certificate.key_id, "cer"),
        .terms = &terms,
        .resources = item->resources,
        .der = der,
    };
    return is_anchor ? trust_anchor_record(context, key, &issued, error)
                     : record_issue(context, &issued, error);
}

static bool import_revocation(struct context *context, const struct bundle_item *item,
                              struct error *error)
{
    SCOPED(certificate) certificate = {0};
    int64_t child_id;
    struct standing standing;
    struct ca_key own;
    if (!item->child)
        return true;
    TRY(certificate_parse(item->certificate, &certificate, error));
    TRY(store_child_of_key(context->db, &certificate.key_id, &child_id, error));
    TRY(standing_lock(context, child_id, &standing, error));
    const struct child *child = &standing.child;
    store_certificate_revoke(context->db, &item->serial, item->revoked_at,
                             REASON_PRIVILEGE_WITHDRAWN);
    if (!child->local_ca_id)
        return true;
    TRY(store_key_get(context->db, &certificate.key_id, &own, error));
    if (!bytes_equal(own.certificate, item->certificate))
        return true;
    store_change_add(context->db, child->ca_id, NULL, child->local_ca_id, context->now);
    return issue_tell_child(context, child, &own.id, (struct bytes){0}, NULL,
                            !standing_key(&standing, &own.id), error);
}

static bool import_crl(struct context *context, const struct bundle *bundle,
                       const struct ca_key *key, struct bytes der, struct error *error)
{
    SCOPED(crl) crl = {0};
    SCOPED(buffer) wanted = {0};
    return offline_crl_tbs(context, bundle, key, &wanted, error) && crl_parse(der, &crl, error) &&
           check_signed(key, &wanted, crl.tbs, crl.signature, error);
}

static bool import_manifest(struct context *context, const struct bundle *bundle,
                            const struct ca_key *key, const struct bundle_response *response,
                            struct error *error)
{
    SCOPED(signed_object) manifest = {0};
    SCOPED(certificate) issuer = {0};
    SCOPED(findings) findings = {0};
    struct object_order order;
    TRY(offline_manifest_order(context, bundle, key, response->objects, &order, error));
    TRY(signed_object_parse(response->objects[response->object_count - 1], &manifest, error));
    TRY(certificate_parse(key->certificate, &issuer, error));
    signed_object_lint(&manifest, &findings);
    signed_object_lint_issued(&manifest, &issuer, context->now, &findings);
    TRY(findings_pass(&findings, error));
    if (manifest.type != order.type || !bytes_equal(manifest.content, order.content) ||
        !bytes_equal(manifest.uri, bytes_of_text(order.uri)))
        return FAIL(error, ERROR_PEER, "it is not what the bundle asked for");

    store_certificate_revoke_at(context->db, order.uri, bundle->this_update, REASON_SUPERSEDED);
    store_certificate_add(context->db, &(struct issuance){.serial = manifest.ee.serial,
                                                          .issuer_key = key->id,
                                                          .subject_key = manifest.ee.key_id,
                                                          .kind = order.type->name,
                                                          .not_before = manifest.ee.not_before,
                                                          .not_after = manifest.ee.not_after,
                                                          .uri = order.uri,
                                                          .der = manifest.ee.der});
    return true;
}

/* The first response brings the key, in the anchor's certificate. */
static bool adopt_key(struct context *context, struct resource_class *class,
                      const struct bundle *bundle, struct bytes anchor, struct error *error)
{
    SCOPED(certificate) certificate = {0};
    return certificate_parse(anchor, &certificate, error) &&
           offline_key(context, bundle, arena_bytes(&context->arena, certificate.public_key),
                       &class->key, error) &&
           ca_key_create_in(context, class, &class->key, error);
}

static bool find_bundle(struct context *context, const struct resource_class *class,
                        const struct bundle_response *response, struct stored_bundle *stored,
                        struct bundle *bundle, struct error *error)
{
    TRY(store_bundle_get(context->db, class->id, false, stored, error));
    if (stored->sequence != response->sequence)
        return FAIL(error, ERROR_OPERATOR,
                    "this answers bundle %lld, and the latest export is %lld",
                    (long long)response->sequence, (long long)stored->sequence);
    if (stored->response.data)
        return FAIL(error, ERROR_OPERATOR, "bundle %lld has already been imported",
                    (long long)stored->sequence);
    TRY(bundle_read(stored->content, &context->arena, bundle, error));
    size_t expected = 2;
    for (size_t i = 0; i < bundle->item_count; i++)
        expected += offline_is_order(&bundle->items[i]);
    if (strcmp(response->ca, bundle->ca) != 0 || response->object_count != expected)
        return FAIL(error, ERROR_OPERATOR,
                    "this has %zu objects of CA %s, and the bundle asked for %zu of CA %s",
                    response->object_count, response->ca, expected, bundle->ca);
    return true;
}

bool offline_import(struct context *context, struct resource_class *class,
                    const struct bundle_response *response, struct error *error)
{
    struct stored_bundle stored;
    struct bundle bundle;
    TRY(find_bundle(context, class, response, &stored, &bundle, error));
    const struct bytes *object = response->objects;
    if (!class->has_key)
        TRY(adopt_key(context, class, &bundle, *object, error));
    for (const struct bundle_item *item = bundle.items; item < bundle.items + bundle.item_count;
         item++) {
        if (offline_is_order(item))
            TRY(import_certificate(context, &bundle, &class->key, item, *object++, error) ||
                FAIL_IN(error, "the certificate of %s", item->child ? item->child : bundle.ca));
    }
    for (const struct bundle_item *item = bundle.items; item < bundle.items + bundle.item_count;
         item++) {
        if (item->action == BUNDLE_REVOKE)
            TRY(import_revocation(context, item, error));
    }
    TRY(import_crl(context, &bundle, &class->key, *object, error) || FAIL_IN(error, "the CRL"));
    TRY(import_manifest(context, &bundle, &class->key, response, error) ||
        FAIL_IN(error, "the manifest"));

    SCOPED(buffer) xml = {0};
    bundle_response_write(response, &xml);
    stored.response = buffer_bytes(&xml);
    store_bundle_put(context->db, class->id, &stored);
    store_change_add(context->db, class->ca_id, NULL, 0, context->now);
    return true;
}

bool offline_publish(struct context *context, struct point *point, struct error *error)
{
    const struct ca_key *key = &point->key;
    struct stored_bundle stored;
    struct bundle bundle;
    struct bundle_response response;
    TRY(store_bundle_get(context->db, key->class_id, true, &stored, error));
    if (stored.sequence == point->number)
        return true;
    TRY(bundle_read(stored.content, &context->arena, &bundle, error));
    TRY(bundle_response_read(stored.response, &context->arena, &response, error));

    SCOPED(buffer) listed = {0};
    for (const struct bundle_item *item = bundle.items; item < bundle.items + bundle.item_count;
         item++) {
        SCOPED(certificate) kept = {0};
        if (item->action == BUNDLE_KEEP)
            TRY(certificate_parse(item->certificate, &kept, error));
        if (item->action == BUNDLE_KEEP || item->action == BUNDLE_ISSUE)
            buffer_add(&listed, item->action == BUNDLE_KEEP ? BYTES_OF(kept.serial.bytes)
                                                            : BYTES_OF(item->serial.bytes));
    }
    store_bundle_publish(context->db, &key->id, buffer_bytes(&listed));
    static const char *const extensions[] = {"crl", "mft"};
    for (size_t i = 0; i < COUNT(extensions); i++) {
        struct bytes content = response.objects[response.object_count - 2 + i];
        store_object_add(context->db,
                         &(struct object){.uri = uris_file(context, key, &key->id, extensions[i]),
                                          .key_id = &key->id,
                                          .modified_at = bundle.this_update,
                                          .content = content});
        point->size = (int64_t)content.size;
    }

    point->number = bundle.sequence;
    point->this_update = bundle.this_update;
    point->next_update = bundle.next_update;
    point->refresh_at = bundle.next_update + 36500 * DAY; /* upkeep cannot refresh it */
    point->certificate_uri = key->certificate_uri;
    point->resources = key->resources;
    point->entries = (int64_t)(listed.size / sizeof(struct serial)) + 1;
    store_point_put(context->db, point);
    return true;
}
