/* Bringing a child's certificates into line with the records, unasked. */
#pragma once

#include "ca/certify/entitlement.h"

/* Re-issues or revokes as each key needs. `standing` must be locked, and is kept up to date. */
MUST_USE bool align_standing(struct context *context, struct standing *standing, bool *changed,
                             struct error *error);

/* The job. A local child also gets a class and a key wherever it has become entitled. */
MUST_USE bool align_child(struct context *context, int64_t child_id, time_t *next,
                          struct error *error);

/* Gives a local child's class a new key in the state of `own`, and has the parent certify it. */
MUST_USE bool align_add_local_key(struct context *context, const struct child *child,
                                  const struct entitlement *entitlement,
                                  const struct resource_class *class, struct ca_key own,
                                  struct error *error);

/* Makes `ca` a child of `parent`, with the allocation of `holder`. */
MUST_USE bool align_adopt(struct context *context, const struct ca *parent, const struct ca *ca,
                          const char *holder, struct error *error);

/* Removes a child, and retires its keys. Its allocation stays. */
MUST_USE bool align_remove(struct context *context, int64_t child_id, struct error *error);

/* Runs a few more remote children's due jobs in the open transaction, so that they share a commit.
 */
MUST_USE bool align_batch(struct context *context, struct error *error);
