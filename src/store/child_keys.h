/* A child's keys with their requested sets and certificates, and all else that decides them. */
#pragma once

#include "base/digest.h"
#include "resource/text.h"
#include "store/children.h"
#include "store/graces.h"
#include "store/keys.h"

struct child_certificate {
    struct bytes der; /* absent if the key has no certificate */
    struct serial serial;
    struct key_id issuer_key;
    const char *uri;
    struct sha256 terms;
    const char *resources;
    time_t not_after;
};

struct child_key {
    struct key_id id;
    int64_t class_id;
    struct bytes public_key;
    struct bytes sia;
    struct resource_text requested_set;
    struct sha256 scheduled_terms; /* of the certificate that an offline CA has promised */
    struct child_certificate current;
};

/* Whether both have the same SIA, and the same requested set to the letter. */
bool child_key_same_request(const struct child_key *a, const struct child_key *b);

struct child_state {
    struct resource_text allocation; /* no family is NULL */
    struct resource_class *classes;  /* all of the parent's */
    size_t class_count;
    struct child_key *keys; /* those not retired */
    size_t key_count;
    struct grace *graces; /* only resources, until and confirmed are filled */
    size_t grace_count;
};

/* Fills one state for each child, in one round trip. No child may stand twice. */
MUST_USE bool store_child_states(db *database, const struct child *children, size_t count,
                                 struct child_state *states, struct error *error);

/* For a caller that has the parent's classes in `state` already: replaces the rest. */
MUST_USE bool store_child_own_state(db *database, const struct child *child,
                                    struct child_state *state, struct error *error);

/* `*added` is false if any child has ever used the key. */
MUST_USE bool store_child_key_add(db *database, int64_t child_id, const struct child_key *key,
                                  time_t now, bool *added, struct error *error);

/* Saves the SIA and the requested set. */
void store_child_key_update(db *database, const struct child_key *key);
void store_child_key_schedule(db *database, const struct key_id *id, const struct sha256 *terms);
void store_child_key_retire(db *database, const struct key_id *id, time_t now);
