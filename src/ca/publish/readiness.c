#include "ca/publish/readiness.h"

#include "ca/certify/brake.h"
#include "ca/certify/recheck.h"
#include "ca/intent/job.h"
#include "store/backing.h"
#include "store/changes.h"
#include "store/jobs.h"

#define BATCH 2000
#define SWEEP HOUR

static bool check_point(struct context *context, const struct point *point, bool *shrunk,
                        const char **reason, struct error *error)
{
    SCOPED(resource_set) held = {0};
    SCOPED(resource_set) claimed = {0};
    bool active = point->key.state == KEY_ACTIVE;
    if (active)
        TRY(stored_set_parse(point->key.resources, &held, error));
    /* What is published fitted the key's former resources; unless they shrank, it still fits. */
    TRY(stored_set_parse(point->resources ? point->resources : "", &claimed, error));
    bool all = !active || !resource_set_contains(&held, &claimed);

    *shrunk |= active && all;

    struct serial after = {0};
    for (size_t count = BATCH, mark = context->arena.count; count == BATCH;) {
        struct claim *claims;
        arena_rewind(&context->arena, mark);
        TRY(store_claims(context->db, &point->key, all, &after, BATCH, &claims, &count, error));
        for (size_t i = 0; i < count; i++) {
            after = claims[i].serial;
            if (active && resource_set_parse(claims[i].resources, &claimed, error) &&
                resource_set_contains(&held, &claimed))
                continue;
            store_job_add_for_key(context->db, &claims[i].subject_key, context->now);
            store_job_add_once(context->db, JOB_OBJECTS, point->key.ca_id, context->now);
            *reason = arena_format(&context->arena, "%s %s", claims[i].uri,
                                   active ? "claims resources that the CA no longer holds"
                                          : "is not yet re-issued under the active key");
            return true;
        }
    }
    return true;
}

/* A manifest must never shrink because rows went missing. */
static bool check_whole(struct context *context, const struct point *point, struct error *error)
{
    int64_t count;
    if (!point->refresh_at)
        return true;
    TRY(store_point_count(context->db, &point->key.id, &count, error));
    return count == point->entries + 1 ||
           FAIL(error, ERROR_TEMPORARY,
                "the database has %lld objects of key %s, where its last manifest had %lld",
                (long long)count, key_id_text(&point->key.id).text, (long long)point->entries + 1);
}

bool readiness_check(struct context *context, const struct point *points, size_t count,
                     struct linked_ca *member, struct error *error)
{
    bool shrunk = false;
    for (size_t i = 0; i < count; i++) {
        TRY(check_whole(context, &points[i], error));
        /* Now and then, in case a certificate was revoked with no change to say so. */
        if (!points[i].offline && points[i].this_update / SWEEP != context->now / SWEEP)
            store_changes_rediscover(context->db, member->ca_id, &points[i].key.id, context->now);
        if (!member->reason && !points[i].offline)
            TRY(check_point(context, &points[i], &shrunk, &member->reason, error));
    }
    if (!member->reason)
        TRY(intent_job_check_ready(context, member->ca_id, &member->reason, error));
    member->held = member->reason != NULL;
    if (member->held)
        return true;

    SCOPED(buffer) doubted = {0};
    TRY(recheck_issued(context, member->ca_id, &doubted, error));
    member->doubted = arena_take(&context->arena, &doubted);
    struct withdrawal withdrawal;
    TRY(brake_examine(context, member->ca_id, &withdrawal, error));
    member->braked = withdrawal.held;
    if (withdrawal.held)
        member->reason = arena_format(&context->arena,
                                      "the brake holds a withdrawal from %lld of %lld holders; see "
                                      "\"hawser withdrawal show\"",
                                      (long long)withdrawal.losers, (long long)withdrawal.holders);
    else if (member->doubted.size)
        member->reason =
            "a child's certificate is not what its request and its allocation call for";
    /* The certificates that stay as they are might no longer fit inside its own. */
    member->held = member->reason && shrunk;
    return true;
}
