/* Other parties' publication servers, and what they have acknowledged. */
#pragma once

#include <jansson.h>

#include "base/digest.h"
#include "protocol/publication.h"
#include "store/keys.h"

struct repository {
    int64_t id;
    int64_t ca_id;
    int64_t peer_id;
    const char *handle; /* ours, at that server */
    const char *service_uri;
    const char *base_uri;         /* with the last slash */
    const char *notification_uri; /* or NULL */
    bool in_use;                  /* it is chosen, or a key publishes there */
    bool left;
};

/* Adds it, or replaces the CA's one with that base, and sets its id. */
MUST_USE bool store_repository_put(db *database, struct repository *repository, time_t now,
                                   struct error *error);

/* Where the CA's new keys go. 0 is this installation's repository. */
void store_repository_choose(db *database, int64_t ca_id, int64_t id);

/* Zero if that is this installation's repository. */
MUST_USE bool store_repository_chosen(db *database, int64_t ca_id, struct repository *repository,
                                      struct error *error);

/* Takes the right to talk to the server until the transaction ends, unless another has it. */
MUST_USE bool store_repository_try_lock(db *database, int64_t id, struct repository *repository,
                                        bool *locked, struct error *error);

/* Has upkeep look at each of the CA's repositories that it has not left. */
void store_repositories_wake(db *database, int64_t ca_id, time_t now);

/* Leaves those that are not in use, whatever they still hold. */
void store_repositories_forget(db *database, int64_t ca_id, time_t now);

/* Whether any CA has a repository that it has not left. */
MUST_USE bool store_repositories_exist(db *database, bool *exist, struct error *error);

/* A URI that we or the server have an object at. */
struct pairing {
    struct pdu pdu; /* the server's hash, if any, and our content if it differs */
    bool ours;
    struct key_id key;
    struct sha256 hash;
};

/*
 * Sets the objects that were last sealed for a repository against the server's, in one snapshot and
 * in URI order. `listed` has a line "HASH URI" for each of the server's.
 */
MUST_USE bool store_repository_compare(db *database, int64_t id, const char *listed,
                                       struct pairing **pairings, size_t *count,
                                       struct error *error);

/* A key that has, or had, a manifest for a repository. */
struct tenant {
    struct key_id key;
    const char *repository_uri;
    int64_t expected; /* objects, by its last manifest; 0 once that is withdrawn */
    int64_t found;
};

MUST_USE bool store_repository_tenants(db *database, int64_t id, struct tenant **tenants,
                                       size_t *count, struct error *error);

/*
 * The server has this manifest and all that it lists; `filled` if that is more than a CRL. `*news`
 * is whether it is filled for the first time.
 */
MUST_USE bool store_delivery_put(db *database, const struct key_id *key,
                                 const struct sha256 *manifest, bool filled, time_t now, bool *news,
                                 struct error *error);
void store_repository_synchronised(db *database, int64_t id, bool left, time_t now);

struct delivery {
    bool current;     /* the server has the latest manifest, and a local parent the certificate */
    time_t first_at;  /* 0 if it never had any */
    time_t filled_at; /* when it first had more than a manifest and a CRL, or 0 */
};

MUST_USE bool store_delivery_get(db *database, const struct ca_key *key, const char *manifest_uri,
                                 struct delivery *delivery, struct error *error);

/*
 * Whether all that `former` issued, but its manifest, is replaced by what `successor` publishes,
 * and no local child still names the old place.
 */
MUST_USE bool store_is_reissued(db *database, const struct ca_key *former, const char *manifest_uri,
                                const struct ca_key *successor, bool *reissued,
                                struct error *error);

/* The CA's repositories that it has not left, and where each of its keys publishes. */
MUST_USE bool store_repositories_report(db *database, int64_t ca_id, json_t **report,
                                        struct error *error);
