/* Why children's latest requests were refused. */
#pragma once

#include <jansson.h>

#include "store/db.h"

struct refusal {
    int64_t child_id;
    time_t time;
    const char *type; /* of the request, or NULL */
    int code;         /* RFC 6492 3.6, or REFUSAL_RATE */
    const char *reason;
};

/* The HTTP status of a request that is past the rate limit. One is kept for each minute. */
#define REFUSAL_RATE 503

void store_refusal_add(db *database, const struct refusal *refusal);

/* Newest first: the latest refusals and changes, and the last request if it was neither. */
MUST_USE bool store_exchange_list(db *database, int64_t child_id, json_t **list,
                                  struct error *error);
