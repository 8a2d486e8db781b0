#include "ca/publish/manifest_and_crl.h"

#include "base/limits.h"
#include "base/log.h"
#include "ca/core/sign.h"
#include "ca/core/uris.h"
#include "store/objects.h"

static bool replace_crl(struct context *context, struct point *point, struct error *error)
{
    const struct ca_key *key = &point->key;
    struct object crl = {
        .uri = uris_file(context, key, &key->id, "crl"),
        .key_id = &key->id,
        .modified_at = point->this_update,
    };
    TRY(sign_crl(context, key, point->number, point->this_update, point->next_update, &crl.content,
                 error));
    store_object_withdraw(context->db, crl.uri);
    store_object_add(context->db, &crl);
    point->size = (int64_t)crl.content.size;
    return true;
}

static bool add_manifest(struct context *context, struct point *point, const char *uri,
                         struct error *error)
{
    struct manifest_entry *entries;
    struct manifest_spec spec = {
        .number = (uint64_t)point->number,
        .this_update = point->this_update,
        .next_update = point->next_update,
    };
    TRY(store_point_entries(context->db, &point->key, &entries, &spec.entry_count, error));
    spec.entries = entries;
    SCOPED(buffer) content = {0};
    TRY(manifest_build(&spec, &content, error));

    struct object_order order = {&manifest_type, buffer_bytes(&content), uri, NULL,
                                 point->next_update};
    struct issuance issued;
    TRY(sign_object(context, &point->key, &order, &issued, error));
    struct bytes manifest = TAKE(issued.signed_object);
    store_certificate_add(context->db, &issued);
    store_object_add(context->db, &(struct object){.uri = uri,
                                                   .key_id = &point->key.id,
                                                   .serial = &issued.serial,
                                                   .modified_at = point->this_update,
                                                   .content = manifest});
    point->entries = (int64_t)spec.entry_count;
    if ((int64_t)manifest.size > point->size)
        point->size = (int64_t)manifest.size;
    if (point->entries > MANIFEST_WARNING(ENTRIES) || point->size > MANIFEST_WARNING(BYTES))
        LOG(WARNING, "manifest or CRL nears the size at which validators stop", "uri", uri);
    return true;
}

bool manifest_and_crl_sign(struct context *context, struct point *point, struct error *error)
{
    const char *uri = uris_file(context, &point->key, &point->key.id, "mft");
    time_t lifetime = context->config->lifetime_manifest;
    point->number++;
    point->this_update = context->now;
    point->next_update = context->now + lifetime;
    point->refresh_at = context->now + lifetime / 3;
    point->certificate_uri = point->key.certificate_uri;

    /* The old manifest leaves first, so that the new CRL revokes its EE certificate. */
    store_object_withdraw(context->db, uri);
    store_certificate_revoke_at(context->db, uri, context->now, REASON_SUPERSEDED);
    TRY(replace_crl(context, point, error));
    TRY(add_manifest(context, point, uri, error));
    store_point_put(context->db, point);
    return true;
}

void manifest_and_crl_withdraw(struct context *context, struct point *point)
{
    store_objects_withdraw(context->db, &point->key.id);
    store_certificate_revoke_at(context->db, uris_file(context, &point->key, &point->key.id, "mft"),
                                context->now, REASON_CESSATION_OF_OPERATION);
    point->refresh_at = 0;
    point->entries = point->size = 0;
    store_point_put(context->db, point);
}
