/* Being the child of a remote parent: RFC 6492 from the asking end. */
#pragma once

#include "ca/core/context.h"
#include "object/key.h"

/* The job. What it learns is committed as it goes, and stays even if the poll then fails. */
MUST_USE bool parent_poll(struct context *context, int64_t parent_id, time_t *next,
                          struct error *error);

/* These two wait for any poll under way, and run their own transactions. */
MUST_USE bool parent_poll_now(struct context *context, int64_t parent_id, struct error *error);

/* Has the parent revoke a key that is not in use here. `class_name` is the parent's. */
MUST_USE bool parent_revoke_now(struct context *context, int64_t parent_id, const char *class_name,
                                const struct key_id *key, struct error *error);
