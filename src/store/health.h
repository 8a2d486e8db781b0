/* What `hawser status` reads: running workers, expiries and sizes. */
#pragma once

#include <jansson.h>

#include "base/clock.h"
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
    bool is_ours; /* false for a peer's identity, which only the peer can renew */
};

/* The first of each kind of thing to expire, soonest first. */
MUST_USE bool store_expiries(db *database, struct expiry **expiries, size_t *count,
                             struct error *error);

/* The handle of a CA with a manifest past either size, or NULL. */
MUST_USE bool store_large_manifest(db *database, int64_t entries, int64_t size, const char **ca,
                                   struct error *error);

/* What the safeguards have stopped, and an operator must look at. */
struct alarms {
    int64_t held_imports;
    const char *import_ca; /* one of them */
    const char *import_code;
    int64_t held_withdrawals; /* CAs whose publication the brake holds */
    int64_t failed_publications;
    int64_t forgeries;
    const char *forgery_ca; /* the latest */
};

/* How long a forgery in the audit log counts. */
#define FORGERY_REMEMBERED (7 * DAY)

MUST_USE bool store_alarms(db *database, time_t now, struct alarms *alarms, struct error *error);

/* When the first API token that is still good expires; 0 if none will. */
MUST_USE bool store_token_expiry(db *database, time_t now, time_t *time, struct error *error);
