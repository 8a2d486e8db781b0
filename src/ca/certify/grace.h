/* Seeing a grace period through. */
#pragma once

#include "ca/core/context.h"

/*
 * The job. A transfer's period starts once the receiver's certificates are published. At the end
 * the holder is aligned, and some time later the record is dropped.
 */
MUST_USE bool grace_advance(struct context *context, int64_t grace_id, time_t *next,
                            struct error *error);
