#include "ca/publish/linked_cas.h"

#include "ca/offline/import.h"
#include "ca/publish/hold_back.h"
#include "ca/publish/manifest_and_crl.h"
#include "ca/publish/readiness.h"

struct group {
    struct linked_ca *members;
    size_t count;
    int64_t *held; /* the ids of the held members */
    size_t held_count;
};

static int compare_ids(const void *a, const void *b)
{
    int64_t first = *(const int64_t *)a;
    int64_t second = *(const int64_t *)b;
    return (first > second) - (first < second);
}

static void list_members(struct context *context, int64_t ca_id, const struct link *links,
                         size_t link_count, struct group_outcome *outcome)
{
    size_t count = 2 * link_count + 1;
    int64_t *ids = arena_allocate(&context->arena, count, sizeof *ids);
    ids[2 * link_count] = ca_id;
    for (size_t i = 0; i < link_count; i++) {
        ids[2 * i] = links[i].parent_id;
        ids[2 * i + 1] = links[i].child_id;
    }
    qsort(ids, count, sizeof *ids, compare_ids);
    for (size_t i = 0; i < count; i++) {
        if (i == 0 || ids[i] != ids[outcome->member_count - 1])
            ids[outcome->member_count++] = ids[i];
    }
    outcome->members = ids;
}

static bool examine(struct context *context, struct linked_ca *member,
                    struct group_outcome *outcome, struct error *error)
{
    struct delay delay;
    TRY(store_delay_get(context->db, member->ca_id, &delay, error));
    if (delay.retry_at > context->now) {
        member->held = member->broken = true;
        return true;
    }

    struct point *points;
    size_t count;
    TRY(store_points(context->db, member->ca_id, &points, &count, error));
    for (size_t i = 0; i < count; i++) {
        member->offline |= points[i].offline;
        /* RFC 9286 4.2.1: thisUpdate always moves on. */
        if (points[i].this_update >= context->now)
            outcome->not_before = time_later(outcome->not_before, points[i].this_update + 1);
        if (points[i].this_update > context->now + 1)
            return FAIL(error, ERROR_TEMPORARY, "the clock is behind the last manifest, made at %s",
                        time_text(points[i].this_update).text);
    }
    return readiness_check(context, points, count, member, error);
}

static bool is_among(const struct key_id *id, const struct key_id *ids, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (key_id_equal(id, &ids[i]))
            return true;
    }
    return false;
}

static bool update_point(struct context *context, struct point *point, bool held, bool outdated,
                         struct error *error)
{
    const struct ca_key *key = &point->key;
    bool published = point->refresh_at != 0;
    bool stale = published && point->refresh_at <= context->now;
    if (point->offline)
        return held || offline_publish(context, point, error);
    if (held && key->state == KEY_RETIRED)
        return true; /* after an emergency, the key may be gone */
    if (held)
        return !stale || manifest_and_crl_sign(context, point, error);
    if (!key->certificate.data || key->state == KEY_RETIRED) {
        if (published)
            manifest_and_crl_withdraw(context, point);
        return true;
    }

    bool resized = !published || strcmp(point->resources, key->resources) != 0;
    point->resources = key->resources;
    if (!published || stale || outdated ||
        strcmp(point->certificate_uri, key->certificate_uri) != 0)
        return manifest_and_crl_sign(context, point, error);
    if (resized)
        store_point_put(context->db, point);
    return true;
}

static bool publish_member(struct context *context, const struct group *group,
                           const struct linked_ca *member, struct error *error)
{
    struct key_id *outdated = NULL;
    size_t outdated_count = 0;
    struct point *points;
    size_t count;
    if (!member->held)
        TRY(store_changes_apply(context->db, member->ca_id, member->braked, member->doubted,
                                group->held, group->held_count, &outdated, &outdated_count, error));
    TRY(store_points(context->db, member->ca_id, &points, &count, error));
    for (size_t i = 0; i < count; i++)
        TRY(update_point(context, &points[i], member->held,
                         is_among(&points[i].key.id, outdated, outdated_count), error));
    store_delay_put(context->db, &(struct delay){.ca_id = member->ca_id,
                                                 .reason = member->reason,
                                                 .braked = member->braked});
    return db_flush(context->db, error);
}

bool linked_cas_publish(struct context *context, int64_t ca_id, struct group_outcome *outcome,
                        struct error *error)
{
    struct link *links;
    size_t link_count;
    *outcome = (struct group_outcome){0};
    db_begin_snapshot(context->db);
    store_points_lock(context->db);
    TRY(store_links(context->db, ca_id, &links, &link_count, error));
    context->now = clock_now(); /* the lock may have been long in coming */
    list_members(context, ca_id, links, link_count, outcome);

    struct group group = {.count = outcome->member_count};
    group.members = arena_allocate(&context->arena, group.count, sizeof *group.members);
    group.held = arena_allocate(&context->arena, group.count, sizeof *group.held);
    for (size_t i = 0; i < group.count; i++) {
        outcome->failed_ca_id = group.members[i].ca_id = outcome->members[i];
        TRY(examine(context, &group.members[i], outcome, error));
    }
    if (outcome->not_before)
        return true;

    hold_back_spread(group.members, group.count, links, link_count);
    for (size_t i = 0; i < group.count; i++) {
        if (group.members[i].held)
            group.held[group.held_count++] = group.members[i].ca_id;
    }
    for (size_t i = 0, mark = context->arena.count; i < group.count; i++) {
        outcome->failed_ca_id = group.members[i].ca_id;
        if (!group.members[i].broken)
            TRY(publish_member(context, &group, &group.members[i], error));
        arena_rewind(&context->arena, mark);
    }
    outcome->failed_ca_id = 0;
    return db_commit(context->db, error);
}
