/* Publishing one CA's changes, together with those of each CA whose certificate they involve. */
#pragma once

#include "ca/core/context.h"

struct group_outcome {
    int64_t *members; /* all CAs of the group; the arena owns it */
    size_t member_count;
    int64_t failed_ca_id; /* set on a failure that is one CA's own */
    time_t not_before;    /* set if a manifest is too new to replace yet; then nothing was done */
};

/* In a transaction of its own, which signs every CRL and manifest that the changes outdate. */
MUST_USE bool linked_cas_publish(struct context *context, int64_t ca_id,
                                 struct group_outcome *outcome, struct error *error);
