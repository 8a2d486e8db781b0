#include "ca/publish/round.h"

#include "base/encoding.h"
#include "base/log.h"
#include "ca/core/schedule.h"
#include "ca/publish/linked_cas.h"
#include "ca/repository/directory.h"
#include "ca/repository/rrdp.h"
#include "ca/repository/rsync_tree.h"
#include "store/cas.h"
#include "store/changes.h"
#include "store/objects.h"
#include "store/points.h"
#include "store/revisions.h"

/* Backs one CA off after `failure`, unless the signer is at fault, which ends the round. */
static bool back_off(struct context *context, int64_t ca_id, const struct error *failure,
                     struct error *error)
{
    struct signer_status status;
    struct delay delay;
    struct ca ca;
    db_rollback(context->db);
    TRY(signer_status(context->signer, &status, error));
    db_begin(context->db);
    store_points_lock(context->db);
    TRY(store_ca_get(context->db, ca_id, &ca, error));
    TRY(store_delay_get(context->db, ca_id, &delay, error));
    delay.ca_id = ca_id;
    SCOPED(buffer) printable = {0};
    printable_encode(failure->text, "", &printable);
    delay.reason = buffer_text(&printable);
    delay.retry_at = clock_now() + 1 + schedule_backoff(++delay.attempts);
    store_delay_put(context->db, &delay);
    LOG(ERROR, "publication failed", "ca", ca.handle, "error", failure->text);
    return db_commit(context->db, error);
}

static bool publish_group_of(struct context *context, int64_t ca_id, struct group_outcome *outcome,
                             struct error *error)
{
    /* Each failure takes one CA out, and the rest go again; the bound keeps the round moving. */
    size_t mark = context->arena.count;
    for (int attempt = 0; attempt < 8; attempt++) {
        struct error failure;
        context_resume(context, mark);
        if (!linked_cas_publish(context, ca_id, outcome, &failure)) {
            *error = failure;
            TRY(outcome->failed_ca_id && back_off(context, outcome->failed_ca_id, &failure, error));
            continue;
        }
        db_rollback(context->db);
        if (!outcome->not_before)
            break;
        for (int wait = 0; wait < 100 && clock_now() < outcome->not_before; wait++)
            clock_sleep(20000);
    }
    return true;
}

static bool publish_groups(struct context *context, struct error *error)
{
    int64_t *ids;
    size_t count;
    TRY(store_cas_to_publish(context->db, context->now, &ids, &count, error));
    for (size_t i = 0, mark = context->arena.count; i < count; i++) {
        struct group_outcome outcome;
        if (!ids[i])
            continue;
        arena_rewind(&context->arena, mark);
        TRY(publish_group_of(context, ids[i], &outcome, error));
        /* Both lists ascend. */
        for (size_t later = i, m = 0; later < count && m < outcome.member_count;) {
            if (ids[later] > outcome.members[m])
                m++;
            else if (ids[later++] == outcome.members[m])
                ids[later - 1] = 0;
        }
    }
    return true;
}

static bool seal(struct context *context, struct error *error)
{
    bool unsealed;
    context_restart(context);
    TRY(store_objects_unsealed(context->db, &unsealed, error));
    if (!unsealed)
        return true;
    db_begin(context->db);
    store_points_lock(context->db);
    store_revision_seal(context->db, context->now, context->now - context->config->rrdp_delta_age);
    return db_commit(context->db, error);
}

bool publish_check_history(struct context *context, struct error *error)
{
    SCOPED(directory) directory = DIRECTORY_CLOSED;
    int64_t revision;
    /* A directory that is away is no reason to let manifests go stale for other hosts. */
    bool opened =
        context->config->repository_directory && directory_open(context, false, &directory, error);
    db_rollback(context->db);
    return !opened || rsync_tree_revision(context, &directory, &revision, error);
}

bool publish_round(struct context *context, struct error *error)
{
    struct error later;
    context_restart(context);
    TRY(publish_check_history(context, error));
    bool published = publish_groups(context, error);
    /* Each group that committed is consistent, so it goes out even if the round broke off. */
    return seal(context, published ? error : &later) && published;
}

bool publish_files(struct context *context, bool repair, struct error *error)
{
    SCOPED(directory) directory = DIRECTORY_CLOSED;
    context_restart(context);
    TRY(directory_open(context, true, &directory, error));
    /* First, or a full disk would stay full. */
    TRY(rrdp_prune(context, &directory, error));
    /* After the directory's lock, so that no older snapshot is written over a newer one. */
    db_begin_snapshot(context->db);
    SCOPED(object_index) listing = {context, &directory, .repair = repair,
                                    .file = LISTING_FILE_CLOSED};
    return rsync_tree_write(&listing, error) && rrdp_write(&listing, error) &&
           db_commit(context->db, error);
}
