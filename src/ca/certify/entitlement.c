#include "ca/certify/entitlement.h"

#include "ca/core/schedule.h"

/* Adds what the holder keeps by grace to `allocation`, and collects the confirmed losses. */
static bool apply_graces(const struct context *context, const struct child_state *state,
                         struct resource_set *allocation, struct resource_set *confirmed,
                         time_t *renew_at, struct error *error)
{
    SCOPED(resource_set) resources = {0};
    for (const struct grace *grace = state->graces; grace < state->graces + state->grace_count;
         grace++) {
        TRY(stored_set_parse(grace->resources, &resources, error));
        if (grace->confirmed)
            resource_set_union(confirmed, &resources, confirmed);
        if (!grace->until || grace->until > context->now)
            resource_set_union(allocation, &resources, allocation);
        if (grace->until > context->now)
            *renew_at = time_earlier(*renew_at, grace->until);
    }
    return true;
}

bool standing_from(struct context *context, const struct child *child,
                   const struct child_state *state, struct standing *standing, struct error *error)
{
    SCOPED(resource_set) allocation = {0};
    SCOPED(resource_set) confirmed = {0};
    time_t lifetime = child->local_ca_id ? context->config->lifetime_local_ca
                                         : context->config->lifetime_certificate;
    struct term term = schedule_term(child->created_at, lifetime, context->now);
    TRY(stored_text_parse(&state->allocation, &allocation, error));
    TRY(apply_graces(context, state, &allocation, &confirmed, &term.renew_at, error));
    if (child->removed_at || child->suspended_at)
        resource_set_free(&allocation);

    struct entitlement *entitlements =
        arena_allocate(&context->arena, state->class_count, sizeof *entitlements);
    for (size_t i = 0; i < state->class_count; i++) {
        const struct resource_class *class = &state->classes[i];
        struct resource_set *resources = context_set(context);
        struct resource_set *held = context_set(context);
        if (class->has_key)
            TRY(stored_set_parse(class->key.resources, held, error));
        resource_set_intersect(&allocation, held, resources);
        /* What the class itself has lost is its parent's doing, and cannot be held back. */
        if (!resource_set_is_empty(&confirmed))
            resource_set_subtract(held, &confirmed, held);
        entitlements[i] = (struct entitlement){class, resources, held,
                                               time_earlier(term.not_after, class->key.not_after)};
    }
    *standing = (struct standing){*child,           entitlements,   state->class_count, state->keys,
                                  state->key_count, term.not_after, term.renew_at};
    return true;
}

bool standing_read(struct context *context, const struct child *child, struct standing *standing,
                   struct error *error)
{
    struct child_state state;
    return store_child_states(context->db, child, 1, &state, error) &&
           standing_from(context, child, &state, standing, error);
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

const struct entitlement *standing_class_of(const struct standing *standing, int64_t class_id)
{
    for (size_t i = 0; i < standing->entitlement_count; i++) {
        if (standing->entitlements[i].class->id == class_id)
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
