/* What a child is entitled to in each class of its parent, and what it holds now. */
#pragma once

#include "ca/core/context.h"
#include "store/child_keys.h"

struct entitlement {
    const struct resource_class *class;
    const struct resource_set *resources;   /* the allocation within the class's certificate */
    const struct resource_set *unexplained; /* what the brake counts, if a certificate loses it */
    time_t not_after;                       /* of any certificate issued now */
};

/* The arena owns all of it. */
struct standing {
    struct child child;
    struct entitlement *entitlements; /* one for each class, even if empty */
    size_t entitlement_count;
    struct child_key *keys;
    size_t key_count;
    time_t not_after; /* before the limit that each class sets */
    time_t renew_at;  /* when time alone next changes any of this */
};

MUST_USE bool standing_read(struct context *context, const struct child *child,
                            struct standing *standing, struct error *error);

/* The same, from a state that has been read. */
MUST_USE bool standing_from(struct context *context, const struct child *child,
                            const struct child_state *state, struct standing *standing,
                            struct error *error);

/* Waits for the child's lock first, as all that changes keys or certificates must. */
MUST_USE bool standing_lock(struct context *context, int64_t child_id, struct standing *standing,
                            struct error *error);

/* NULL if there is none. */
const struct entitlement *standing_class(const struct standing *standing, const char *name);
const struct entitlement *standing_class_of(const struct standing *standing, int64_t class_id);
struct child_key *standing_key(const struct standing *standing, const struct key_id *id);

/* The entitlement within the key's requested set. */
MUST_USE bool standing_resources(const struct entitlement *entitlement, const struct child_key *key,
                                 struct resource_set *resources, struct error *error);
