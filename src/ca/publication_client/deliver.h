/* RFC 8181 as the client: keeping another party's server in step with what our keys publish. */
#pragma once

#include "ca/core/context.h"
#include "store/repositories.h"

/* The job: lists what the server has, and sends the whole difference as one query. */
MUST_USE bool deliver_objects(struct context *context, int64_t repository_id, time_t *next,
                              struct error *error);

/* Whether the server answers a list query. The repository's peer must be committed. */
MUST_USE bool deliver_probe(struct context *context, const struct repository *repository,
                            struct error *error);
