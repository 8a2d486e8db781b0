/* Whether what a CA has issued may be published now. */
#pragma once

#include "ca/core/context.h"
#include "ca/publish/hold_back.h"
#include "store/points.h"

/*
 * Holds the CA if something current claims more than its key holds, or is still under a key that is
 * no longer active; upkeep is told to put that right. Otherwise applies the brake.
 */
MUST_USE bool readiness_check(struct context *context, const struct point *points, size_t count,
                              struct linked_ca *member, struct error *error);
