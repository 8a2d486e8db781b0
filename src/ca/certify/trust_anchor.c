#include "ca/certify/trust_anchor.h"

#include "ca/core/keys.h"
#include "ca/core/schedule.h"
#include "ca/core/sign.h"
#include "ca/core/uris.h"
#include "object/tal.h"
#include "store/changes.h"
#include "store/jobs.h"

bool trust_anchor_record(struct context *context, struct ca_key *key, struct issuance *issued,
                         struct error *error)
{
    issued->kind = "anchor";
    store_certificate_replace(context->db, &key->id, issued->kind);
    store_certificate_add(context->db, issued);
    store_change_add(context->db, key->ca_id, issued->uri, 0, context->now);
    return ca_key_set_certificate(context, key, issued->der, issued->uri, error);
}

static bool certify(struct context *context, struct resource_class *class, const char *uri,
                    time_t *next, struct error *error)
{
    struct ca_key *key = &class->key;
    struct term term =
        schedule_term(class->created_at, context->config->lifetime_trust_anchor, context->now);
    struct bytes sia = uris_sia(context, key);
    *next = term.renew_at;
    if (key->certificate.data) {
        SCOPED(certificate) last = {0};
        TRY(certificate_parse(key->certificate, &last, error));
        if (last.not_after == term.not_after && bytes_equal(last.sia, sia) &&
            strcmp(key->resources, class->anchor_resources) == 0)
            return true;
        /* Validators keep the anchor with the latest notBefore. */
        if (context->now <= last.not_before) {
            *next = last.not_before + 1;
            return true;
        }
    }

    SCOPED(resource_set) resources = {0};
    TRY(stored_set_parse(class->anchor_resources, &resources, error));
    struct certificate_spec spec = {
        .kind = CERTIFICATE_TRUST_ANCHOR,
        .public_key = key->public_key,
        .not_after = term.not_after,
        .sia = sia,
        .resources = &resources,
    };
    struct issuance issued = {.uri = uri};
    return sign_certificate(context, &key->id, &spec, &issued, error) &&
           trust_anchor_record(context, key, &issued, error);
}

bool trust_anchor_create(struct context *context, const struct ca *ca,
                         const struct resource_set *resources, bool offline, struct error *error)
{
    struct resource_class class = {
        .ca_id = ca->id,
        .name = ca->handle,
        .anchor_resources = context_set_text(context, resources),
        .offline = offline,
        .created_at = context->now,
        .key.state = KEY_ACTIVE,
    };
    TRY(store_class_add(context->db, &class, error));
    if (offline)
        return true;
    TRY(ca_key_create_in(context, &class, &class.key, error));
    struct job job = {.kind = JOB_ANCHOR, .subject = class.id};
    TRY(certify(context, &class, uris_anchor(context, ca->handle), &job.due_at, error));
    store_job_add(context->db, &job);
    return true;
}

bool trust_anchor_renew(struct context *context, int64_t class_id, time_t *next,
                        struct error *error)
{
    struct resource_class class;
    TRY(store_class_get(context->db, class_id, &class, error));
    store_ca_lock(context->db, class.ca_id);
    TRY(store_class_get(context->db, class_id, &class, error));
    return certify(context, &class, class.key.certificate_uri, next, error);
}

bool trust_anchor_locator(struct context *context, const struct ca *ca, struct buffer *tal,
                          struct error *error)
{
    struct resource_class *classes;
    size_t count;
    TRY(store_classes(context->db, ca->id, &classes, &count, error));
    for (size_t i = 0; i < count; i++) {
        if (classes[i].offline && !classes[i].has_key)
            return FAIL(error, ERROR_OPERATOR, "CA %s has no key until its first ceremony",
                        ca->handle);
        if (classes[i].anchor_resources) {
            const char *uris[] = {
                uris_web(context, arena_format(&context->arena, "ta/%s.cer", ca->handle)),
                classes[i].key.certificate_uri};
            tal_build(uris[0] ? uris : uris + 1, uris[0] ? 2 : 1, classes[i].key.public_key, tal);
            return true;
        }
    }
    return FAIL(error, ERROR_OPERATOR, "CA %s is not a trust anchor, so it has no TAL", ca->handle);
}
