/* Moving on from a database that was restored from an old backup. */
#pragma once

#include "ca/context.h"

struct recovery {
    int64_t points;      /* whose numbers were moved */
    int64_t revocations; /* that only the CRLs on disk still knew */
};

/* In the open transaction. The next publication carries it out to validators. */
MUST_USE bool recover(struct context *context, struct recovery *recovery, struct error *error);
