/* Publication points: what each resource key last put on a CRL and a manifest. */
#pragma once

#include "object/manifest.h"
#include "store/keys.h"

struct point {
    struct ca_key key;
    int64_t number; /* 0 before the first manifest */
    time_t first_update;
    time_t this_update;
    time_t next_update;
    time_t refresh_at; /* 0 unless a manifest is in the repository */
    const char *certificate_uri;
    const char *resources; /* known to cover all that the manifest lists; NULL before the first */
    int64_t entries;
    int64_t size;
    bool offline; /* its key is on another machine */
};

/* Waits for the right to publish. In a snapshot transaction, call it first. */
void store_points_lock(db *database);

/* One for each resource key of the CA that is not retired, or is still in the repository. */
MUST_USE bool store_points(db *database, int64_t ca_id, struct point **points, size_t *count,
                           struct error *error);
void store_point_put(db *database, const struct point *point);

/* Whether all of the key's objects are in a sealed revision. */
MUST_USE bool store_point_is_sealed(db *database, const struct key_id *key, bool *sealed,
                                    struct error *error);

/* How many objects the key has in the repository, its manifest included. */
MUST_USE bool store_point_count(db *database, const struct key_id *key, int64_t *count,
                                struct error *error);

/* All that the key has in the repository, by name. */
MUST_USE bool store_point_entries(db *database, const struct ca_key *key,
                                  struct manifest_entry **entries, size_t *count,
                                  struct error *error);
