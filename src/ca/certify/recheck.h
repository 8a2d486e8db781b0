/*
 * Upkeep does not trust the rows that the Internet-facing roles write. Before a remote child's
 * certificate is published or withdrawn, it reads the child's own signed request again, and works
 * out from that and the allocation what there should be.
 */
#pragma once

#include "ca/core/context.h"

/* What the audit log calls a repair that no change of the records explains. */
#define FORGERY "forgery"

/*
 * Checks each key that a CA's changes concern, in the publication's snapshot. Appends the id of
 * each one that must wait to `doubted`, and has its child repaired.
 */
MUST_USE bool recheck_issued(struct context *context, int64_t ca_id, struct buffer *doubted,
                             struct error *error);

/* The job: makes a child's keys what it has signed for, and its certificates what they should be.
 */
MUST_USE bool recheck_repair(struct context *context, int64_t child_id, time_t *next,
                             struct error *error);
