#include "ca/intent/sign_intent.h"

#include "ca/core/schedule.h"
#include "ca/core/sign.h"
#include "ca/core/uris.h"
#include "object/aspa.h"
#include "object/roa.h"
#include "object/tak.h"
#include "store/changes.h"

struct work {
    int64_t ca_id;
    struct intent *intent;
    const struct resource_set *resources;
    struct intent_object *objects; /* one that has been dealt with loses its URI */
    size_t object_count;
};

static struct sha256 terms_of(const struct ca_key *key, const struct intent *intent)
{
    SCOPED(buffer) terms = {0};
    buffer_format(&terms, "%s\n%s\n", key_id_text(&key->id).text, key->certificate_uri);
    buffer_add(&terms, key->name);
    buffer_add(&terms, intent->content);
    return sha256_of(buffer_bytes(&terms));
}

static time_t renewal_of(time_t not_before, time_t not_after)
{
    return schedule_term(not_before, not_after - not_before, not_before).renew_at;
}

static bool sign_under(struct context *context, const struct work *work, const struct ca_key *key,
                       const char *uri, struct issuance *issued, struct error *error)
{
    static const struct object_type *const types[] = {&roa_type, &aspa_type, &tak_type};
    const struct intent *intent = work->intent;
    time_t not_after = context->now + context->config->lifetime_object;
    for (size_t i = 0; i < COUNT(types); i++) {
        struct object_order order = {types[i], intent->content, uri, work->resources, not_after};
        if (strcmp(intent->kind, types[i]->extension) == 0)
            return sign_object(context, key, &order, issued, error);
    }
    if (strcmp(intent->kind, INTENT_ROUTER) != 0)
        return FAIL(error, ERROR_TEMPORARY, "this kind of object is from a later release");

    struct certificate_spec spec = {
        .kind = CERTIFICATE_ROUTER,
        .issuer = uris_issuer(context, key),
        .public_key = intent->content,
        .not_after = not_after,
        .resources = work->resources,
    };
    *issued = (struct issuance){.kind = "router", .uri = uri};
    return sign_certificate(context, &key->id, &spec, issued, error);
}

static struct intent_object *object_at(const struct work *work, const char *uri)
{
    for (size_t i = 0; i < work->object_count; i++) {
        if (work->objects[i].uri && strcmp(work->objects[i].uri, uri) == 0)
            return &work->objects[i];
    }
    return NULL;
}

static bool provide(struct context *context, const struct work *work, const struct ca_key *key,
                    time_t *renew_at, size_t *made, struct error *error)
{
    const struct intent *intent = work->intent;
    const char *uri =
        arena_format(&context->arena, "%s%s.%s", key->repository_uri, intent->name, intent->kind);
    struct sha256 terms = terms_of(key, intent);
    struct intent_object *last = object_at(work, uri);
    if (last) {
        last->uri = NULL;
        *renew_at = renewal_of(last->not_before, last->not_after);
        if (context->now < *renew_at && memcmp(&terms, &last->terms, sizeof terms) == 0)
            return true;
        store_certificate_revoke(context->db, &last->serial, context->now, REASON_SUPERSEDED);
    }

    struct issuance issued;
    TRY(sign_under(context, work, key, uri, &issued, error));
    issued.terms = &terms;
    store_certificate_add(context->db, &issued);
    store_intent_object_add(context->db, intent->id, &issued.serial);
    if (!intent->staged)
        store_change_add(context->db, work->ca_id, uri, 0, context->now);
    *renew_at = renewal_of(issued.not_before, issued.not_after);
    ++*made;
    return true;
}

bool sign_intent(struct context *context, int64_t ca_id, const struct issuers *issuers,
                 struct intent *intent, size_t *made, struct error *error)
{
    SCOPED(resource_set) resources = {0};
    struct work work = {ca_id, intent, intent->resources ? &resources : NULL, NULL, 0};
    TRY(!intent->resources || stored_set_parse(intent->resources, &resources, error));
    TRY(store_intent_objects(context->db, intent->id, &work.objects, &work.object_count, error));

    bool covered = issuers_find(issuers, work.resources) != NULL;
    intent->staged = covered && (intent->staged || !intent->active);
    intent->active = covered;
    intent->renew_at = 0;
    for (size_t i = 0; i < issuers->count; i++) {
        time_t renew_at;
        if (!issuer_covers(&issuers->items[i], work.resources))
            continue;
        TRY(provide(context, &work, &issuers->items[i].class->key, &renew_at, made, error));
        intent->renew_at = intent->renew_at ? time_earlier(intent->renew_at, renew_at) : renew_at;
    }
    for (size_t i = 0; i < work.object_count; i++) {
        if (!work.objects[i].uri)
            continue;
        store_certificate_revoke(context->db, &work.objects[i].serial, context->now,
                                 covered ? REASON_SUPERSEDED : REASON_PRIVILEGE_WITHDRAWN);
        store_change_add(context->db, ca_id, work.objects[i].uri, 0, context->now);
    }
    store_intent_seen(context->db, intent, &issuers->basis);
    return true;
}
