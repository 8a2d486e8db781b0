#include "ca/readiness.h"

#include "store/changes.h"
#include "store/jobs.h"

#define BATCH 2000

static bool check_point(struct context *context, const struct point *point, const char **reason,
                        struct error *error)
{
    SCOPED(resource_set) held = {0};
    SCOPED(resource_set) claimed = {0};
    bool active = point->key.state == KEY_ACTIVE;
    if (active)
        TRY(stored_set_parse(point->key.resources, &held, error));
    /* What is published fitted the key's former resources; unless they shrank, it still fits. */
    TRY(stored_set_parse(point->resources ? point->resources : "", &claimed, error));
    bool all = !active || !resource_set_contains(&held, &claimed);

    struct serial after = {0};
    for (size_t count = BATCH, mark = context->arena.count; count == BATCH;) {
        struct claim *claims;
        arena_rewind(&context->arena, mark);
        TRY(store_claims(context->db, &point->key, all, &after, BATCH, &claims, &count, error));
        for (size_t i = 0; i < count; i++) {
            after = claims[i].serial;
            TRY(stored_set_parse(claims[i].resources, &claimed, error));
            if (active && resource_set_contains(&held, &claimed))
                continue;
            store_job_add_for_key(context->db, &claims[i].subject_key, context->now);
            *reason = arena_format(&context->arena, "%s %s", claims[i].uri,
                                   active ? "claims resources that the CA no longer holds"
                                          : "is not yet re-issued under the active key");
            return true;
        }
    }
    return true;
}

bool readiness_check(struct context *context, const struct point *points, size_t count,
                     const char **reason, struct error *error)
{
    *reason = NULL;
    for (size_t i = 0; i < count && !*reason; i++)
        TRY(check_point(context, &points[i], reason, error));
    return true;
}
