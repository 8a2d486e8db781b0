#include "ca/recover.h"

#include <unistd.h>

#include "base/file.h"
#include "base/limits.h"
#include "ca/layout.h"
#include "ca/tree.h"
#include "object/crl.h"
#include "store/points.h"
#include "store/recovery.h"
#include "store/revisions.h"

/* A serial that validators have seen revoked must not come back. */
static bool restore_revocations(struct context *context, const char *path,
                                struct recovery *recovery, struct error *error)
{
    SCOPED(buffer) der = {0};
    SCOPED(crl) crl = {0};
    if (access(path, F_OK) != 0)
        return true;
    TRY(file_read(path, LIMIT_SIGNER_FRAME, &der, error));
    TRY(crl_parse(buffer_bytes(&der), &crl, error) || FAIL_IN(error, "%s", path));
    const STACK_OF(X509_REVOKED) *entries = X509_CRL_get_REVOKED(crl.x509);
    for (int i = 0; i < sk_X509_REVOKED_num(entries); i++) {
        const ASN1_INTEGER *number =
            X509_REVOKED_get0_serialNumber(sk_X509_REVOKED_value(entries, i));
        size_t size = (size_t)ASN1_STRING_length(number);
        struct serial serial = {0};
        bool restored;
        if (size > sizeof serial.bytes)
            continue;
        memcpy(serial.bytes + sizeof serial.bytes - size, ASN1_STRING_get0_data(number), size);
        TRY(store_revocation_restore(context->db, &serial, crl.this_update, context->now, &restored,
                                     error));
        recovery->revocations += restored;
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
    TRY(tree_revision(context, &directory, revision, error) || error->class == ERROR_OPERATOR);
    TRY(store_crl_uris(context->db, &uris, &count, error));
    const char *base = layout_join(context, context->config->repository_rsync_base, "");
    for (size_t i = 0; i < count; i++) {
        if (strncmp(uris[i], base, strlen(base)) == 0)
            TRY(restore_revocations(context,
                                    arena_format(&context->arena, "%s/current/%s", directory.path,
                                                 uris[i] + strlen(base)),
                                    recovery, error));
    }
    return true;
}

bool recover(struct context *context, struct recovery *recovery, struct error *error)
{
    int64_t on_disk = 0;
    *recovery = (struct recovery){0};
    store_points_lock(context->db);
    if (context->config->repository_directory)
        TRY(read_disk(context, &on_disk, recovery, error));
    TRY(store_counters_leap(context->db, context->now, &recovery->points, error));
    store_revisions_leap(context->db, on_disk, context->now);
    store_revision_new_session(context->db, context->now);
    return true;
}
