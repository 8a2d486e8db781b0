/* What `hawser status` reads: running workers, expiries and sizes. */
#pragma once

#include <jansson.h>

#include "store/db.h"

/* Shows, for as long as this connection lasts, that a worker serves the role. Safe to repeat. */
MUST_USE bool store_presence_announce(db *database, const char *role, struct error *error);
MUST_USE bool store_presence_count(db *database, const char *role, int64_t *count,
                                   struct error *error);

#define OFFLINE_MANIFEST "offline manifest and CRL"

struct expiry {
    const char *what;
    const char *ca;
    const char *child; /* or NULL */
    time_t time;
    bool is_ours; /* false for a child's identity, which only the child can renew */
};

/* The first of each kind of thing to expire, soonest first. */
MUST_USE bool store_expiries(db *database, struct expiry **expiries, size_t *count,
                             struct error *error);

/* The handle of a CA with a manifest past either size, or NULL. */
MUST_USE bool store_large_manifest(db *database, int64_t entries, int64_t size, const char **ca,
                                   struct error *error);
