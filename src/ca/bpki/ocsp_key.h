/* A CA's OCSP key, and the certificates that let it speak. */
#pragma once

#include "ca/core/context.h"
#include "store/ocsp.h"

/*
 * The job. Makes the key if the CA has none, and renews its BPKI certificate and any delegations
 * once half of their life is over.
 */
MUST_USE bool ocsp_key_renew(struct context *context, int64_t ca_id, time_t *next,
                             struct error *error);

/* Runs the job now, and queues its next run. */
MUST_USE bool ocsp_key_set_up(struct context *context, int64_t ca_id, struct error *error);
