#include "ca/upkeep/recover.h"

#include <errno.h>
#include <unistd.h>

#include "base/file.h"
#include "base/limits.h"
#include "ca/certify/issue.h"
#include "ca/core/uris.h"
#include "ca/intent/job.h"
#include "ca/repository/rsync_tree.h"
#include "object/crl.h"
#include "store/changes.h"
#include "store/jobs.h"
#include "store/points.h"
#include "store/recovery.h"
#include "store/revisions.h"

/* `*path` is NULL if the current tree has no such file. */
static bool find_file(struct context *context, const char *uri, const char **path,
                      struct error *error)
{
    const char *base = uris_join(context, context->config->repository_rsync_base, "");
    *path = NULL;
    if (strncmp(uri, base, strlen(base)) != 0)
        return true;
    const char *place = arena_format(&context->arena, "%s/current/%s",
                                     context->config->repository_directory, uri + strlen(base));
    if (access(place, F_OK) != 0)
        return errno == ENOENT || FAIL_ERRNO(error, ERROR_TEMPORARY, "%s", place);
    *path = place;
    return true;
}

/* A key whose certificate had no successor may have been stolen, so it is never certified again. */
static bool amend_child(struct context *context, const struct unrevoked *revoked, bool replaced,
                        struct error *error)
{
    struct standing standing;
    TRY(standing_lock(context, revoked->child_id, &standing, error));
    store_change_add(context->db, revoked->ca_id, revoked->uri, standing.child.local_ca_id,
                     context->now);
    store_job_add_for_holder(context->db, revoked->ca_id, standing.child.handle, context->now);
    struct child_key *key = standing_key(&standing, &revoked->subject_key);
    if (replaced || !key)
        return true;
    store_backing_retire(context->db, &key->id);
    return issue_retire_key(context, &standing, key, REASON_CESSATION_OF_OPERATION, error);
}

static bool restore_revocation(struct context *context, const struct serial *serial,
                               time_t revoked_at, struct recovery *recovery, struct error *error)
{
    struct unrevoked revoked;
    const char *successor = NULL;
    bool found;
    TRY(store_unrevoked(context->db, serial, &revoked, &found, error));
    if (!found)
        return true;
    recovery->revocations++;
    TRY(!revoked.uri || find_file(context, revoked.uri, &successor, error));
    store_certificate_revoke(context->db, serial, revoked_at,
                             successor ? REASON_SUPERSEDED : REASON_CESSATION_OF_OPERATION);
    if (revoked.uri && !successor)
        json_array_append_new(recovery->withdrawn, json_string(revoked.uri));
    if (revoked.child_id)
        return amend_child(context, &revoked, successor != NULL, error);
    if (revoked.intent_id) {
        store_change_add(context->db, revoked.ca_id, revoked.uri, 0, context->now);
        (successor ? store_intent_refresh : store_intent_abandon)(context->db, revoked.intent_id);
        intent_job_wake(context, revoked.ca_id);
    }
    return true;
}

/* A serial that validators have seen revoked must not come back. */
static bool restore_revocations(struct context *context, const char *uri, struct recovery *recovery,
                                struct error *error)
{
    SCOPED(buffer) der = {0};
    SCOPED(crl) crl = {0};
    const char *path;
    TRY(find_file(context, uri, &path, error));
    if (!path)
        return true;
    TRY(file_read(path, LIMIT_SIGNER_FRAME, &der, error));
    TRY(crl_parse(buffer_bytes(&der), &crl, error) || FAIL_IN(error, "%s", path));
    const STACK_OF(X509_REVOKED) *entries = X509_CRL_get_REVOKED(crl.x509);
    for (int i = 0; i < sk_X509_REVOKED_num(entries); i++) {
        const ASN1_INTEGER *number =
            X509_REVOKED_get0_serialNumber(sk_X509_REVOKED_value(entries, i));
        size_t size = (size_t)ASN1_STRING_length(number);
        struct serial serial = {0};
        if (size > sizeof serial.bytes)
            continue;
        memcpy(serial.bytes + sizeof serial.bytes - size, ASN1_STRING_get0_data(number), size);
        TRY(restore_revocation(context, &serial, crl.this_update, recovery, error));
    }
    return true;
}

static bool read_disk(struct context *context, int64_t *revision, struct recovery *recovery,
                      struct error *error)
{
    SCOPED(directory) directory = DIRECTORY_CLOSED;
    const char **uris;
    size_t count;
    TRY(CONFIG_NEED(context->config, repository, rsync_base, error));
    TRY(directory_open(context, true, &directory, error));
    /* That the database does not know this revision is why we are here. */
    TRY(rsync_tree_revision(context, &directory, revision, error) ||
        error->class == ERROR_OPERATOR);
    TRY(store_crl_uris(context->db, &uris, &count, error));
    for (size_t i = 0; i < count; i++)
        TRY(restore_revocations(context, uris[i], recovery, error));
    return true;
}

bool recover(struct context *context, struct recovery *recovery, struct error *error)
{
    int64_t on_disk = 0;
    store_points_lock(context->db);
    if (context->config->repository_directory)
        TRY(read_disk(context, &on_disk, recovery, error));
    TRY(store_counters_leap(context->db, context->now, &recovery->points, error));
    store_revisions_leap(context->db, on_disk, context->now);
    store_revision_new_session(context->db, context->now);
    return true;
}
