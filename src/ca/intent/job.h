/* Keeping a CA's ROAs, ASPAs, router certificates and TAK in line with what its operators want. */
#pragma once

#include "ca/core/context.h"

/* The job. It signs one batch a run, and any number of runs can share a CA's work. */
MUST_USE bool intent_job_align(struct context *context, int64_t subject, time_t *next,
                               struct error *error);

/* Call it in the transaction that changes a CA's intent. */
void intent_job_wake(struct context *context, int64_t ca_id);

/*
 * Sets `*reason` if publishing the CA now would withdraw an object whose resources have come back
 * since, and whose successor is not ready.
 */
MUST_USE bool intent_job_check_ready(struct context *context, int64_t ca_id, const char **reason,
                                     struct error *error);
