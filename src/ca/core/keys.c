#include "ca/core/keys.h"

#include "ca/core/key_location.h"
#include "store/changes.h"
#include "store/jobs.h"
#include "store/ocsp.h"

bool ca_key_create(struct context *context, enum key_purpose purpose, struct ca_key *key,
                   struct error *error)
{
    static const char *const purposes[] = {
        [KEY_RESOURCE_CA] = "resource",
        [KEY_BPKI_ANCHOR] = "bpki-anchor",
        [KEY_BPKI_MESSAGE] = "bpki-message",
        [KEY_OCSP] = "ocsp",
    };
    SCOPED(buffer) public_key = {0};
    SCOPED(buffer) name = {0};
    if (!key->public_key.data) {
        TRY(context_make_key(context, purpose, &public_key, error));
        key->public_key = arena_take(&context->arena, &public_key);
    }
    TRY(key_identify(key->public_key, &key->id, error));
    x509_name_of_key(&key->id, &name);
    key->name = arena_take(&context->arena, &name);
    key->state_since = context->now;
    key->resources = "";
    store_key_add(context->db, key, purposes[purpose]);
    return true;
}

bool ca_key_create_in(struct context *context, const struct resource_class *class,
                      struct ca_key *key, struct error *error)
{
    key->ca_id = class->ca_id;
    key->class_id = class->id;
    if (!key->repository_uri)
        TRY(key_location_choose(context, class, key, error));
    TRY(ca_key_create(context, KEY_RESOURCE_CA, key, error));
    /* A schedule counts from an active key, and a staged one has steps ahead of it. */
    store_job_add(
        context->db,
        &(struct job){.kind = JOB_ROLLOVER, .subject = class->id, .due_at = context->now});
    return true;
}

void ca_key_set_state(struct context *context, struct ca_key *key, enum key_state state)
{
    if (key->state != state)
        key->state_since = context->now;
    key->state = state;
    store_key_update(context->db, key);
    store_change_add(context->db, key->ca_id, NULL, 0, context->now);
}

void ca_realign(struct context *context, int64_t ca_id)
{
    store_job_add_for_children(context->db, ca_id, context->now);
    store_job_add(context->db,
                  &(struct job){.kind = JOB_OBJECTS, .subject = ca_id, .due_at = context->now});
}

bool ca_key_set_certificate(struct context *context, struct ca_key *key, struct bytes der,
                            const char *uri, struct error *error)
{
    SCOPED(certificate) certificate = {0};
    struct ca_key before = *key;
    if (der.data) {
        TRY(certificate_parse(der, &certificate, error));
        key->name = arena_bytes(&context->arena, certificate.subject);
        key->certificate_uri = uri;
    }
    key->certificate = der;
    key->resources = context_set_text(context, &certificate.resources);
    key->not_after = certificate.not_after;
    store_key_update(context->db, key);
    store_change_add(context->db, key->ca_id, NULL, 0, context->now);

    store_ocsp_wake(context->db, key->ca_id, context->now);

    bool same =
        strcmp(before.resources, key->resources) == 0 && before.not_after == key->not_after &&
        bytes_equal(before.name, key->name) &&
        bytes_equal(bytes_of_text(before.certificate_uri), bytes_of_text(key->certificate_uri));
    if (!same && key->state == KEY_ACTIVE)
        ca_realign(context, key->ca_id);
    if (key->state != KEY_ACTIVE)
        store_job_add(
            context->db,
            &(struct job){.kind = JOB_ROLLOVER, .subject = key->class_id, .due_at = context->now});
    return true;
}
