#include "ca/offline/work.h"

#include "base/encoding.h"
#include "ca/core/uris.h"
#include "object/manifest.h"

bool offline_key(struct context *context, const struct bundle *bundle, struct bytes public_key,
                 struct ca_key *key, struct error *error)
{
    struct buffer name = {0};
    *key = (struct ca_key){
        .state = KEY_ACTIVE,
        .public_key = public_key,
        .repository_uri = bundle->repository_uri,
        .notification_uri = bundle->notification_uri,
        .certificate_uri = bundle->certificate_uri,
    };
    TRY(key_identify(public_key, &key->id, error));
    if (bundle->has_key && !key_id_equal(&bundle->key, &key->id))
        return FAIL(error, ERROR_OPERATOR, "the bundle is for key %s, not %s",
                    key_id_text(&bundle->key).text, key_id_text(&key->id).text);
    x509_name_of_key(&key->id, &name);
    key->name = arena_take(&context->arena, &name);
    return true;
}

bool offline_certificate_spec(struct context *context, const struct bundle *bundle,
                              const struct ca_key *key, const struct bundle_item *item,
                              struct certificate_spec *spec, struct error *error)
{
    bool is_anchor = item->action == BUNDLE_ANCHOR;
    struct resource_set *resources = context_set(context);
    *spec = (struct certificate_spec){
        .kind = is_anchor ? CERTIFICATE_TRUST_ANCHOR : CERTIFICATE_CA,
        .serial = item->serial,
        .issuer = uris_issuer(context, key),
        .public_key = is_anchor ? key->public_key : item->public_key,
        .not_before = bundle->this_update,
        .not_after = item->not_after,
        .sia = is_anchor ? uris_sia(context, key) : item->sia,
        .resources = resources,
    };
    return resource_set_parse(item->resources, resources, error);
}

bool offline_crl_tbs(struct context *context, const struct bundle *bundle, const struct ca_key *key,
                     struct buffer *tbs, struct error *error)
{
    struct revocation *revocations =
        arena_allocate(&context->arena, bundle->item_count, sizeof *revocations);
    struct crl_spec spec = {uris_issuer(context, key),
                            (uint64_t)bundle->sequence,
                            bundle->this_update,
                            bundle->next_update,
                            revocations,
                            0};
    for (size_t i = 0; i < bundle->item_count; i++) {
        if (bundle->items[i].action == BUNDLE_REVOKE)
            revocations[spec.revocation_count++] =
                (struct revocation){bundle->items[i].serial, bundle->items[i].revoked_at};
    }
    return crl_build(&spec, tbs, error);
}

static struct manifest_entry entry_of(struct context *context, const struct key_id *key,
                                      const char *extension, struct bytes content)
{
    return (struct manifest_entry){
        arena_format(&context->arena, "%s.%s", key_id_text(key).text, extension),
        sha256_of(content)};
}

bool offline_manifest_order(struct context *context, const struct bundle *bundle,
                            const struct ca_key *key, const struct bytes *objects,
                            struct object_order *order, struct error *error)
{
    struct manifest_entry *entries =
        arena_allocate(&context->arena, bundle->item_count + 1, sizeof *entries);
    struct manifest_spec spec = {(uint64_t)bundle->sequence, bundle->this_update,
                                 bundle->next_update, entries, 0};
    for (size_t i = 0; i < bundle->item_count; i++) {
        const struct bundle_item *item = &bundle->items[i];
        struct bytes der = offline_is_order(item) ? *objects++ : item->certificate;
        SCOPED(certificate) certificate = {0};
        if (item->action != BUNDLE_ISSUE && item->action != BUNDLE_KEEP)
            continue;
        TRY(certificate_parse(der, &certificate, error));
        TRY(key_verify(key->public_key, certificate.tbs, certificate.signature, error) ||
            FAIL_IN(error, "the certificate of %s", item->child));
        entries[spec.entry_count++] = entry_of(context, &certificate.key_id, "cer", der);
    }
    entries[spec.entry_count++] = entry_of(context, &key->id, "crl", *objects);

    SCOPED(buffer) content = {0};
    TRY(manifest_build(&spec, &content, error));
    *order =
        (struct object_order){&manifest_type, arena_take(&context->arena, &content),
                              uris_file(context, key, &key->id, "mft"), NULL, bundle->next_update};
    return true;
}

static void add_certificate(struct buffer *out, const char *verb, const struct bundle_item *item,
                            const struct key_id *key, const struct resource_set *resources,
                            time_t not_after)
{
    buffer_format(out, "%s key %s%s%s until %s, for ", verb, key_id_text(key).text,
                  item->child ? " of " : "", item->child ? item->child : "",
                  time_text(not_after).text);
    resource_set_format(resources, out);
    buffer_add_byte(out, '\n');
}

static bool describe_item(const struct bundle *bundle, const struct bundle_item *item,
                          struct buffer *out, size_t *routine, struct error *error)
{
    SCOPED(resource_set) resources = {0};
    SCOPED(certificate) certificate = {0};
    struct key_id key;
    if (offline_is_order(item))
        TRY(resource_set_parse(item->resources, &resources, error));
    else if (item->certificate.data)
        TRY(certificate_parse(item->certificate, &certificate, error));

    if (item->action == BUNDLE_ANCHOR) {
        buffer_format(out, "Sign its own trust anchor certificate until %s, for ",
                      time_text(item->not_after).text);
        resource_set_format(&resources, out);
        buffer_add_byte(out, '\n');
    } else if (item->action == BUNDLE_ISSUE) {
        TRY(key_identify(item->public_key, &key, error));
        add_certificate(out, "Certify", item, &key, &resources, item->not_after);
    } else if (item->action == BUNDLE_KEEP) {
        add_certificate(out, "Keep the certificate of", item, &certificate.key_id,
                        &certificate.resources, certificate.not_after);
    } else if (item->certificate.data &&
               memcmp(&certificate.serial, &item->serial, sizeof item->serial) != 0) {
        return FAIL(error, ERROR_PEER, "a revocation shows another certificate than it names");
    } else if (certificate.is_ca) {
        add_certificate(out,
                        item->revoked_at == bundle->this_update
                            ? "Revoke the certificate of"
                            : "List as revoked the certificate of",
                        item, &certificate.key_id, &certificate.resources, certificate.not_after);
    } else {
        ++*routine;
    }
    return true;
}

bool offline_describe(const struct bundle *bundle, struct buffer *out, struct error *error)
{

    size_t routine = 0;
    buffer_format(out, "Bundle %lld for CA %s, made at %s\n", (long long)bundle->sequence,
                  bundle->ca, time_text(bundle->this_update).text);
    if (!bundle->has_key) {
        buffer_add_text(out, "Make the CA's key, to publish at ");
        printable_encode(bundle->repository_uri, "", out);
        buffer_add_byte(out, '\n');
    }
    for (size_t i = 0; i < bundle->item_count; i++)
        TRY(describe_item(bundle, &bundle->items[i], out, &routine, error));
    if (routine)
        buffer_format(out, "Revoke %zu certificates of earlier manifests and unused bundles\n",
                      routine);
    buffer_format(out, "Sign a CRL and a manifest that last until %s\n",
                  time_text(bundle->next_update).text);
    return true;
}
