#include "ca/updown_client/parent_revoke.h"

#include "ca/core/keys.h"
#include "ca/updown_client/parent_class.h"
#include "object/sia.h"
#include "store/jobs.h"

static bool retire(struct visit *visit, struct ca_key *key, struct error *error)
{
    struct context *context = visit->context;
    struct resource_class class;
    int64_t no_child;
    TRY(visit_begin(visit, error));
    TRY(store_class_lock(context->db, key->class_id, &class, &no_child, error));
    TRY(store_key_get(context->db, &key->id, key, error));
    ca_key_set_state(context, key, KEY_RETIRED);
    return ca_key_set_certificate(context, key, (struct bytes){0}, NULL, error) &&
           db_commit(context->db, error);
}

bool parent_revoke_released(struct visit *visit, const struct resource_class *class, bool *left,
                            struct error *error)
{
    struct ca_key *keys;
    size_t count;
    TRY(store_class_keys(visit->context->db, class->id, &keys, &count, error));
    for (struct ca_key *key = keys; key < keys + count; key++) {
        bool revoked;
        if (!key->released_at || (key->state == KEY_RETIRED && !key->certificate.data))
            continue;
        TRY(visit_revoke(visit, class->remote_name, &key->id, &revoked, error));
        TRY(!revoked || retire(visit, key, error));
        *left |= !revoked;
    }
    return true;
}

/*
 * A key that we retired can go. One that we never knew may be another CA's, as during a move to
 * Hawser, unless it names our own publication point: then a restore lost it, and it has nothing
 * published. Even so it stays for its first day, and until our active key can take its place.
 */
static bool is_safe_to_revoke(struct context *context, const struct resource_class *class,
                              const struct certificate *stray, bool *safe, struct error *error)
{
    struct ca_key *keys;
    size_t count;
    TRY(store_class_keys(context->db, class->id, &keys, &count, error));
    *safe = false;
    for (size_t i = 0; i < count; i++)
        *safe |= key_id_equal(&keys[i].id, &stray->key_id) && keys[i].state == KEY_RETIRED;
    if (*safe || !class->key.certificate.data || context->now < stray->not_before + DAY ||
        !bytes_equal(sia_find_rsync(stray->sia, NID_caRepository),
                     bytes_of_text(class->key.repository_uri)))
        return true;
    const char *resources;
    return parent_class_published(context, &class->key, &resources, safe, error);
}

bool parent_revoke_strays(struct visit *visit, const struct resource_class *class,
                          const struct offer *offer, json_t *kept, struct error *error)
{
    struct context *context = visit->context;
    for (size_t i = 0; i < offer->class->certificate_count; i++) {
        SCOPED(certificate) listed = {0};
        bool in_use;
        bool safe;
        bool revoked = false;
        if (!certificate_parse(offer->class->certificates[i].der, &listed, error))
            continue;
        TRY(store_key_is_in_use(context->db, &listed.key_id, &in_use, error));
        if (in_use)
            continue;
        TRY(is_safe_to_revoke(context, class, &listed, &safe, error));
        if (safe && !visit->cut_off)
            TRY(visit_revoke(visit, class->remote_name, &listed.key_id, &revoked, error));
        if (!revoked)
            json_array_append_new(kept, json_string(key_id_text(&listed.key_id).text));
    }
    return true;
}

static bool leave_class(struct context *context, struct resource_class *class, bool abandon,
                        struct error *error)
{
    struct ca_key *keys;
    size_t count;
    int64_t no_child;
    TRY(store_class_lock(context->db, class->id, class, &no_child, error));
    TRY(store_class_keys(context->db, class->id, &keys, &count, error));
    for (struct ca_key *key = keys; key < keys + count; key++) {
        key->released_at = key->released_at ? key->released_at : context->now;
        ca_key_set_state(context, key, KEY_RETIRED);
        /* This also schedules the key's destruction. */
        if (abandon || !key->certificate.data)
            TRY(ca_key_set_certificate(context, key, (struct bytes){0}, NULL, error));
    }
    return true;
}

bool parent_leave(struct context *context, struct remote_parent *parent, bool abandon,
                  struct error *error)
{
    struct resource_class *classes;
    size_t count;
    TRY(store_classes(context->db, parent->ca_id, &classes, &count, error));
    for (size_t i = 0; i < count; i++) {
        if (classes[i].remote_parent_id == parent->id)
            TRY(leave_class(context, &classes[i], abandon, error));
    }
    ca_realign(context, parent->ca_id);
    parent->leaving_since = parent->leaving_since ? parent->leaving_since : context->now;
    parent->removed_at = abandon ? context->now : 0;
    store_parent_update(context->db, parent);
    store_job_add(context->db,
                  &(struct job){.kind = JOB_PARENT, .subject = parent->id, .due_at = context->now});
    return true;
}
