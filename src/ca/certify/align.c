#include "ca/certify/align.h"

#include "ca/certify/issue.h"
#include "ca/core/keys.h"
#include "ca/core/uris.h"
#include "store/jobs.h"

/* A child's issue or revoke may wait for this many signatures. */
#define BATCH 24

bool align_standing(struct context *context, struct standing *standing, bool *changed,
                    struct error *error)
{
    for (size_t i = 0; i < standing->entitlement_count; i++) {
        const struct entitlement *entitlement = &standing->entitlements[i];
        for (size_t k = 0; k < standing->key_count; k++) {
            if (standing->keys[k].class_id == entitlement->class->id)
                TRY(issue_certificate(context, &standing->child, entitlement, &standing->keys[k],
                                      changed, error));
        }
    }
    return true;
}

bool align_add_local_key(struct context *context, const struct child *child,
                         const struct entitlement *entitlement, const struct resource_class *class,
                         struct ca_key own, struct error *error)
{
    bool changed;
    TRY(ca_key_create_in(context, class, &own, error));
    struct child_key key = {
        .id = own.id,
        .class_id = entitlement->class->id,
        .public_key = own.public_key,
        .sia = uris_sia(context, &own),
    };
    return store_child_key_add(context->db, child->id, &key, context->now, NULL, error) &&
           issue_certificate(context, child, entitlement, &key, &changed, error);
}

static bool give_class(struct context *context, const struct child *child,
                       const struct entitlement *entitlement, struct error *error)
{
    const struct ca_key active = {.state = KEY_ACTIVE};
    struct resource_class *classes;
    size_t count;
    TRY(store_classes(context->db, child->local_ca_id, &classes, &count, error));
    for (size_t i = 0; i < count; i++) {
        if (classes[i].parent_class_id == entitlement->class->id)
            return classes[i].has_key ||
                   align_add_local_key(context, child, entitlement, &classes[i], active, error);
    }

    struct ca parent;
    TRY(store_ca_get(context->db, child->ca_id, &parent, error));
    struct resource_class class = {
        .ca_id = child->local_ca_id,
        .name = parent.handle,
        .parent_class_id = entitlement->class->id,
        .created_at = context->now,
    };
    return store_class_add(context->db, &class, error) &&
           align_add_local_key(context, child, entitlement, &class, active, error);
}

/* When the child is next looked at; 0 if it has nothing to renew. */
static time_t next_turn(const struct standing *standing)
{
    return standing->key_count || standing->child.local_ca_id ? standing->renew_at : 0;
}

static bool align_locked(struct context *context, const struct child *child, time_t *next,
                         struct error *error)
{
    struct standing standing;
    bool changed;
    if (child->removed_at)
        return true;
    TRY(standing_read(context, child, &standing, error));
    *next = next_turn(&standing);

    bool aligned = align_standing(context, &standing, &changed, error);
    for (size_t i = 0; aligned && child->local_ca_id && i < standing.entitlement_count; i++) {
        if (!resource_set_is_empty(standing.entitlements[i].resources))
            aligned = give_class(context, child, &standing.entitlements[i], error);
    }
    return aligned || FAIL_IN(error, "child %s", child->handle);
}

bool align_child(struct context *context, int64_t child_id, time_t *next, struct error *error)
{
    struct child child;
    return store_child_lock(context->db, child_id, &child, error) &&
           align_locked(context, &child, next, error);
}

static bool add_to_run(struct context *context, const struct standing *standing,
                       struct issue_run *run, struct error *error)
{
    for (size_t k = 0; k < standing->key_count; k++) {
        struct child_key *key = &standing->keys[k];
        const struct entitlement *entitlement = standing_class_of(standing, key->class_id);
        if (entitlement)
            TRY(issue_run_add(context, run, &standing->child, entitlement, key, error));
    }
    return true;
}

bool align_batch(struct context *context, struct error *error)
{
    SCOPED(issue_run) run = {0};
    struct child_state states[BATCH];
    int64_t ids[BATCH];
    time_t turns[BATCH] = {0};
    struct child *children;
    size_t count;
    TRY(store_children_take_due(context->db, context->now, BATCH, &children, &count, error));
    if (count == 0)
        return true;
    TRY(store_child_states(context->db, children, count, states, error));
    for (size_t i = 0; i < count; i++) {
        struct standing standing;
        ids[i] = children[i].id;
        if (children[i].removed_at)
            continue;
        TRY(standing_from(context, &children[i], &states[i], &standing, error) &&
            add_to_run(context, &standing, &run, error));
        turns[i] = next_turn(&standing);
    }
    store_job_add_for_each(context->db, ids, turns, count);
    return issue_run_finish(context, &run, error) && db_flush(context->db, error);
}

bool align_adopt(struct context *context, const struct ca *parent, const struct ca *ca,
                 const char *holder, struct error *error)
{
    struct child child = {.handle = holder, .local_ca_id = ca->id, .created_at = context->now};
    TRY(store_child_add(context->db, parent, &child, error));
    struct job job = {.kind = JOB_ALIGN, .subject = child.id};
    TRY(align_child(context, child.id, &job.due_at, error));
    /* Once more at once, for a change of the parent's certificate that could not see this child. */
    job.due_at = context->now;
    store_job_add(context->db, &job);
    return true;
}

bool align_remove(struct context *context, int64_t child_id, struct error *error)
{
    struct standing standing;
    TRY(standing_lock(context, child_id, &standing, error));
    for (size_t i = 0; i < standing.key_count; i++)
        TRY(issue_retire_key(context, &standing, &standing.keys[i], REASON_AFFILIATION_CHANGED,
                             error));
    store_child_remove(context->db, child_id, context->now);
    return true;
}
