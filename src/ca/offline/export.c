#include "ca/offline/export.h"

#include "ca/bpki/identity.h"
#include "ca/certify/issue.h"
#include "ca/certify/recheck.h"
#include "ca/core/key_location.h"
#include "ca/core/schedule.h"
#include "ca/core/uris.h"
#include "protocol/message.h"
#include "store/bundles.h"

bool offline_class(struct context *context, const struct ca *ca, struct resource_class *class,
                   struct error *error)
{
    struct resource_class *classes;
    size_t count;
    TRY(store_classes(context->db, ca->id, &classes, &count, error));
    for (size_t i = 0; i < count; i++) {
        if (classes[i].offline) {
            *class = classes[i];
            return true;
        }
    }
    return FAIL(error, ERROR_OPERATOR, "CA %s has no offline key", ca->handle);
}

static void add_item(struct buffer *items, struct bundle_item item)
{
    buffer_add(items, (struct bytes){(const uint8_t *)&item, sizeof item});
}

static bool plan_child(struct context *context, const struct resource_class *class,
                       int64_t child_id, time_t anchor_not_after, struct buffer *items,
                       struct error *error)
{
    struct standing standing;
    struct child row;
    TRY(store_child_get(context->db, child_id, &row, error) &&
        standing_read(context, &row, &standing, error));
    struct entitlement entitlement = *standing_class_of(&standing, class->id);
    /* The anchor's certificate may be renewed in this same bundle. */
    entitlement.not_after = time_earlier(standing.not_after, anchor_not_after);
    const char *child = standing.child.handle;
    for (const struct child_key *key = standing.keys; key < standing.keys + standing.key_count;
         key++) {
        struct issue_plan plan;
        if (key->class_id != class->id)
            continue;
        TRY(issue_plan(context, &entitlement, key, &plan, error));
        if (plan.action == ISSUE_NEW)
            add_item(items, (struct bundle_item){.action = BUNDLE_ISSUE,
                                                 .child = child,
                                                 .serial = serial_random(),
                                                 .not_after = plan.spec.not_after,
                                                 .resources = plan.resources,
                                                 .public_key = key->public_key,
                                                 .sia = key->sia});
        if (key->current.der.data && plan.action == ISSUE_KEEP)
            add_item(items, (struct bundle_item){.action = BUNDLE_KEEP,
                                                 .child = child,
                                                 .certificate = key->current.der});
        else if (key->current.der.data)
            add_item(items, (struct bundle_item){.action = BUNDLE_REVOKE,
                                                 .child = child,
                                                 .serial = key->current.serial,
                                                 .not_after = key->current.not_after,
                                                 .revoked_at = context->now,
                                                 .certificate = key->current.der});
    }
    return true;
}

static bool plan_revocations(struct context *context, const struct key_id *key,
                             struct buffer *items, struct error *error)
{
    struct signed_earlier *found;
    size_t count;
    TRY(store_bundle_revocations(context->db, key, context->now, &found, &count, error));
    for (size_t i = 0; i < count; i++)
        add_item(items, (struct bundle_item){.action = BUNDLE_REVOKE,
                                             .child = found[i].child,
                                             .serial = found[i].serial,
                                             .not_after = found[i].not_after,
                                             .revoked_at = found[i].revoked_at ? found[i].revoked_at
                                                                               : context->now,
                                             .certificate = found[i].der});
    return true;
}

/* A bundle that never came back may have been signed all the same, so its serials are revoked. */
static bool follow(struct context *context, const struct stored_bundle *stored,
                   struct bundle *bundle, struct buffer *items, struct error *error)
{
    struct bundle last;
    TRY(bundle_read(stored->content, &context->arena, &last, error));
    if (last.this_update > context->now + 1)
        return FAIL(error, ERROR_TEMPORARY, "the clock is behind the last bundle, made at %s",
                    time_text(last.this_update).text);
    while (context->now <= last.this_update) {
        clock_sleep(50000);
        context->now = clock_now();
    }
    bundle->sequence = last.sequence + 1;
    for (const struct bundle_item *item = last.items; item < last.items + last.item_count; item++) {
        bool unused = item->action == BUNDLE_ISSUE && !stored->response.data;
        if (item->not_after >= context->now &&
            (unused || (item->action == BUNDLE_REVOKE && !item->certificate.data)))
            add_item(items,
                     (struct bundle_item){.action = BUNDLE_REVOKE,
                                          .serial = item->serial,
                                          .not_after = item->not_after,
                                          .revoked_at = unused ? context->now : item->revoked_at});
    }
    return true;
}

bool offline_check(struct context *context, const struct resource_class *class, struct error *error)
{
    int64_t *children;
    size_t count;
    time_t never;
    TRY(store_bundle_children(context->db, class->id, &children, &count, error));
    for (size_t i = 0; i < count; i++)
        TRY(recheck_repair(context, children[i], &never, error));
    return true;
}

bool offline_plan(struct context *context, const struct ca *ca, const struct resource_class *class,
                  struct bundle *bundle, struct error *error)
{
    SCOPED(buffer) items = {0};
    struct stored_bundle last;
    struct ca_key identity;
    struct ca_key key = class->key;
    *bundle =
        (struct bundle){.ca = ca->handle, .sequence = 1, .has_key = class->has_key, .key = key.id};
    TRY(store_bundle_get(context->db, class->id, false, &last, error));
    if (last.sequence)
        TRY(follow(context, &last, bundle, &items, error));
    if (!class->has_key) {
        TRY(key_location_choose(context, class, &key, error));
        key.certificate_uri = uris_anchor(context, ca->handle);
    }
    TRY(identity_anchor(context, ca->id, &identity, error));
    bundle->identity = identity.certificate;
    bundle->this_update = context->now;
    bundle->next_update = context->now + context->config->lifetime_offline_manifest;
    bundle->certificate_uri = key.certificate_uri;
    bundle->repository_uri = key.repository_uri;
    bundle->notification_uri = key.notification_uri;

    time_t not_after =
        schedule_term(class->created_at, context->config->lifetime_trust_anchor, context->now)
            .not_after;
    if (not_after != key.not_after)
        add_item(&items, (struct bundle_item){.action = BUNDLE_ANCHOR,
                                              .serial = serial_random(),
                                              .not_after = not_after,
                                              .resources = class->anchor_resources});
    int64_t *children;
    size_t count;
    TRY(store_bundle_children(context->db, class->id, &children, &count, error));
    /* In this order, a certificate that is revoked meanwhile is left out, and never listed twice.
     */
    if (class->has_key)
        TRY(plan_revocations(context, &key.id, &items, error));
    for (size_t i = 0; i < count; i++)
        TRY(plan_child(context, class, children[i], not_after, &items, error));
    bundle->item_count = items.size / sizeof *bundle->items;
    bundle->items = arena_keep(&context->arena, TAKE(items).data, free);
    return true;
}

bool offline_export(struct context *context, const struct resource_class *class,
                    const struct bundle *bundle, struct buffer *message, struct error *error)
{
    SCOPED(buffer) xml = {0};
    SCOPED(buffer) signature = {0};
    struct identity identity;
    struct ca_key speaker;
    bundle_write(bundle, &xml);
    TRY(store_identity_get(context->db, class->ca_id, &identity, NULL, error));
    TRY(store_key_get(context->db, &identity.message_key, &speaker, error));
    TRY(signer_sign_message(context->signer, &speaker.id, buffer_bytes(&xml), context->now,
                            &signature, error));
    message_assemble(&(struct message_credentials){speaker.id, speaker.certificate, identity.crl},
                     buffer_bytes(&xml), context->now, buffer_bytes(&signature), message);
    store_bundle_put(
        context->db, class->id,
        &(struct stored_bundle){.sequence = bundle->sequence, .content = buffer_bytes(&xml)});
    return true;
}
