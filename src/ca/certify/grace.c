#include "ca/certify/grace.h"

#include "ca/certify/issue.h"
#include "store/changes.h"
#include "store/jobs.h"

#define POLL 5

/* Long enough for upkeep to have acted on a confirmed loss, even after an outage. */
#define KEPT (7 * DAY)

static bool receiver_is_published(struct context *context, const struct grace *grace,
                                  bool *published, struct error *error)
{
    struct ca ca;
    struct child child;
    struct standing standing;
    TRY(store_ca_get(context->db, grace->ca_id, &ca, error));
    *published = true;
    /* A receiver that has not enrolled has no certificate to wait for. */
    if (!store_child_find(context->db, &ca, grace->receiver, &child, error))
        return error->class == ERROR_MISSING;

    TRY(standing_read(context, &child, &standing, error));
    for (size_t i = 0; i < standing.key_count; i++) {
        const struct child_key *key = &standing.keys[i];
        struct issue_plan plan;
        TRY(issue_plan(context, standing_class_of(&standing, key->class_id), key, &plan, error));
        *published &= plan.action != ISSUE_NEW;
    }
    /* A local CA gets its first key from upkeep too. */
    for (size_t i = 0;
         child.local_ca_id && standing.key_count == 0 && i < standing.entitlement_count; i++)
        *published &= resource_set_is_empty(standing.entitlements[i].resources);
    bool unpublished;
    TRY(store_child_unpublished(context->db, child.id, &unpublished, error));
    *published &= !unpublished;
    return true;
}

bool grace_advance(struct context *context, int64_t grace_id, time_t *next, struct error *error)
{
    struct grace grace;
    bool found;
    TRY(store_grace_get(context->db, grace_id, &grace, &found, error));
    if (!found)
        return true;
    if (!grace.until) {
        bool published;
        TRY(receiver_is_published(context, &grace, &published, error));
        if (!published) {
            *next = context->now + POLL;
            return true;
        }
        grace.until = context->now + grace.period;
        store_grace_set_end(context->db, grace_id, grace.until);
        store_job_add_for_holder(context->db, grace.ca_id, grace.holder, context->now);
    }

    if (context->now < grace.until) {
        *next = grace.until;
        return true;
    }
    store_job_add_for_holder(context->db, grace.ca_id, grace.holder, context->now);
    if (grace.confirmed && context->now < grace.until + KEPT)
        *next = grace.until + KEPT;
    else
        store_grace_remove(context->db, grace_id);
    return true;
}
