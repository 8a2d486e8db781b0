/* Whether what a CA has issued may be published now. */
#pragma once

#include "ca/context.h"
#include "store/points.h"

/*
 * Sets `*reason` if the CA must be held: something current claims more than its key holds, or is
 * still under a key that is no longer active. Upkeep is told to put that right.
 */
MUST_USE bool readiness_check(struct context *context, const struct point *points, size_t count,
                              const char **reason, struct error *error);
