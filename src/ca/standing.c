#include "ca/standing.h"

#include "ca/schedule.h"

bool standing_read(struct context *context, const struct child *child, struct standing *standing,
                   struct error *error)
{
    struct child_state state;
    SCOPED(resource_set) allocation = {0};
    TRY(store_child_state(context->db, child, &state, error));
    if (!child->removed_at)
        TRY(stored_text_parse(&state.allocation, &allocation, error));

    time_t lifetime = child->local_ca_id ? context->config->lifetime_local_ca
                                         : context->config->lifetime_certificate;
    struct term term = schedule_term(child->created_at, lifetime, context->now);
    struct entitlement *entitlements =
        arena_allocate(&context->arena, state.class_count, sizeof *entitlements);
    for (size_t i = 0; i < state.class_count; i++) {
        const struct resource_class *class = &state.classes[i];
        struct resource_set *resources = context_set(context);
        if (class->has_key) {
            TRY(stored_set_parse(class->key.resources, resources, error));
            resource_set_intersect(&allocation, resources, resources);
        }
        entitlements[i] = (struct entitlement){class, resources,
                                               time_earlier(term.not_after, class->key.not_after)};
    }
    *standing = (struct standing){*child,     entitlements,    state.class_count,
                                  state.keys, state.key_count, term.renew_at};
    return true;
}

bool standing_lock(struct context *context, int64_t child_id, struct standing *standing,
                   struct error *error)
{
    struct child child;
    return store_child_lock(context->db, child_id, &child, error) &&
           standing_read(context, &child, standing, error);
}

const struct entitlement *standing_class(const struct standing *standing, const char *name)
{
    for (size_t i = 0; i < standing->entitlement_count; i++) {
        if (strcmp(standing->entitlements[i].class->name, name) == 0)
            return &standing->entitlements[i];
    }
    return NULL;
}

struct child_key *standing_key(const struct standing *standing, const struct key_id *id)
{
    for (size_t i = 0; i < standing->key_count; i++) {
        if (key_id_equal(&standing->keys[i].id, id))
            return &standing->keys[i];
    }
    return NULL;
}

bool standing_resources(const struct entitlement *entitlement, const struct child_key *key,
                        struct resource_set *resources, struct error *error)
{
    TRY(stored_text_parse(&key->requested_set, resources, error));
    resource_set_intersect(entitlement->resources, resources, resources);
    return true;
}
