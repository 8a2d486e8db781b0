/* What a worker's threads share for OCSP: responses to reuse, and the budget for signing new ones.
 */
#pragma once

#include "base/config.h"
#include "base/digest.h"

struct ocsp_reply {
    struct buffer der;
    time_t this_update; /* 0 for an error */
    time_t next_update;
};
void ocsp_reply_free(struct ocsp_reply *reply);

/* `key` must cover the statuses, so that a change of one can never find the old response. */
MUST_USE bool ocsp_cache_get(const struct sha256 *key, struct ocsp_reply *reply);
void ocsp_cache_put(const struct sha256 *key, const struct ocsp_reply *reply);

/*
 * Takes one of `[ocsp] signatures_per_second`, and one of half the worker's threads. After a true,
 * give the thread back.
 */
MUST_USE bool ocsp_budget_take(const struct config *config);
void ocsp_budget_return(void);
