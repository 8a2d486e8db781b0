/* Running the job queue. */
#pragma once

#include "ca/core/context.h"

/*
 * Runs the longest-due job in a transaction of its own. If the job fails, it is logged and backed
 * off; this fails only if the queue itself cannot be worked.
 */
MUST_USE bool upkeep_run_job(struct context *context, bool *found, struct error *error);

/* Does all that is due, failed work included, and publishes. Fails if anything is left over. */
MUST_USE bool upkeep_finish(struct context *context, struct error *error);
