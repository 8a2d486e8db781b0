/* Moving on from a database that was restored from an old backup. */
#pragma once

#include <jansson.h>

#include "ca/core/context.h"

struct recovery {
    int64_t points;      /* whose numbers were moved */
    int64_t revocations; /* that only the CRLs on disk still knew */
    json_t *withdrawn;   /* the caller's array; gets the URI of each that had no successor */
};

/* In the open transaction, counting up from zero. The next publication carries it out to
 * validators. */
MUST_USE bool recover(struct context *context, struct recovery *recovery, struct error *error);
