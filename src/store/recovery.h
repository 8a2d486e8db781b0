/* Matching the database against a signer's journal, and moving on after a restore. */
#pragma once

#include "object/x509.h"
#include "store/db.h"

struct recorded {
    struct serial serial;
    struct key_id issuer_key;
    time_t not_before;
    struct bytes der;
};

/* The next few certificates above `after` that an online resource key signed; none at the end. */
MUST_USE bool store_signed_by_resource_keys(db *database, const struct serial *after,
                                            struct recorded **found, size_t *count,
                                            struct error *error);

/*
 * Moves each manifest and CRL number past any that can have been used by `now`, and has each signed
 * again. No key signs twice in a second, which gives the bound.
 */
MUST_USE bool store_counters_leap(db *database, time_t now, int64_t *points, struct error *error);

/* Starts a history of revisions that follows on from none that a host may have on disk. */
void store_revisions_leap(db *database, int64_t on_disk, time_t now);

/* The URIs of the CRLs that the database has in this installation's repository. */
MUST_USE bool store_crl_uris(db *database, const char ***uris, size_t *count, struct error *error);

/* A certificate that the database takes for valid. An id is 0 if it is of the other kind. */
struct unrevoked {
    const char *uri; /* NULL if it is not published */
    struct key_id subject_key;
    int64_t ca_id;
    int64_t child_id;
    int64_t intent_id;
};

MUST_USE bool store_unrevoked(db *database, const struct serial *serial,
                              struct unrevoked *certificate, bool *found, struct error *error);

/* Lets a child's key stay retired, though its signed request to that end is lost. */
void store_backing_retire(db *database, const struct key_id *key);

/* Has upkeep look at the intent again. */
void store_intent_refresh(db *database, int64_t id);

/* Removes the intent, unless it has an object in another class or is about to get one. */
void store_intent_abandon(db *database, int64_t id);
