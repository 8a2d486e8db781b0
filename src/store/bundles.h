/* The bundles sent to an offline CA, and what they are made from. */
#pragma once

#include "object/x509.h"
#include "store/keys.h"

struct stored_bundle {
    int64_t sequence; /* 0 if there is none */
    struct bytes content;
    struct bytes response; /* absent until it is imported */
};

/* The latest, or the latest that was imported. */
MUST_USE bool store_bundle_get(db *database, int64_t class_id, bool imported,
                               struct stored_bundle *bundle, struct error *error);
void store_bundle_put(db *database, int64_t class_id, const struct stored_bundle *bundle);

struct signed_earlier {
    struct serial serial;
    time_t revoked_at; /* 0 if it is not revoked yet */
    time_t not_after;
    const char *child; /* NULL for a manifest's */
    struct bytes der;
};

/* A key's unexpired certificates that are revoked, and the EE certificate of its last manifest. */
MUST_USE bool store_bundle_revocations(db *database, const struct key_id *key, time_t now,
                                       struct signed_earlier **found, size_t *count,
                                       struct error *error);

/* The children that have had a key in the class. */
MUST_USE bool store_bundle_children(db *database, int64_t class_id, int64_t **ids, size_t *count,
                                    struct error *error);

/* Makes the key's objects exactly the certificates whose serials `listed` holds, end to end. */
void store_bundle_publish(db *database, const struct key_id *key, struct bytes listed);
