/* Children, remote and local. */
#pragma once

#include "store/cas.h"
#include "store/peers.h"

struct child {
    int64_t id;
    int64_t ca_id;
    const char *handle;
    int64_t peer_id;     /* 0 if it is local */
    int64_t local_ca_id; /* 0 if it is remote */
    const char *tag;
    time_t created_at;
    time_t suspended_at;
    time_t removed_at;
};

/* Sets the id. Fails with a sentence for the operator if the CA has that child already. */
MUST_USE bool store_child_add(db *database, const struct ca *ca, struct child *child,
                              struct error *error);

/* An ERROR_MISSING if there is none. */
MUST_USE bool store_child_find(db *database, const struct ca *ca, const char *handle,
                               struct child *child, struct error *error);

MUST_USE bool store_child_get(db *database, int64_t id, struct child *child, struct error *error);

/* The child that has, or had, a key. */
MUST_USE bool store_child_of_key(db *database, const struct key_id *key, int64_t *id,
                                 struct error *error);

/* A remote child and its peer, by the two handles. */
struct child_search {
    const char *ca_handle;
    const char *handle;
    bool found;
    struct child child;
    struct peer peer;
};

/* Fills those that it finds, in one round trip. */
MUST_USE bool store_children_search(db *database, struct child_search *const *searches,
                                    size_t count, time_t now, struct error *error);

/* Spends one of `allowance` units, each of which returns after `refill` seconds, if one is left. */
MUST_USE bool store_child_spend(db *database, int64_t id, int64_t allowance, time_t refill,
                                time_t now, bool *spent, struct error *error);

/* Every change to a child's keys or certificates is made under this lock, which it waits for. */
MUST_USE bool store_child_lock(db *database, int64_t id, struct child *child, struct error *error);
/* A `since` of 0 resumes it. */
void store_child_suspend(db *database, int64_t id, time_t since);
void store_child_remove(db *database, int64_t id, time_t now);

MUST_USE bool store_child_list(db *database, int64_t ca_id, const struct page *page, json_t **list,
                               struct error *error);
MUST_USE bool store_child_report(db *database, const struct child *child, json_t **report,
                                 struct error *error);

/*
 * store_peer_try_lock() and store_child_lock() for several children, but no lock that must be
 * waited for, and none of a child that is removed. The arena owns the result, which can be read
 * after the next wait. child_locks_have() also brings a locked child's `suspended_at` up to date.
 */
typedef struct child_locks child_locks;
child_locks *store_children_try_lock(db *database, const struct child *children, size_t count);
bool child_locks_have(const child_locks *locks, struct child *child);

/*
 * Locks remote children that are due to be aligned, and takes their jobs. It waits for no lock, and
 * leaves those whose requests or resources are too large to be held in memory side by side.
 */
MUST_USE bool store_children_take_due(db *database, time_t now, size_t limit,
                                      struct child **children, size_t *count, struct error *error);

MUST_USE bool store_children_exist(db *database, int64_t ca_id, bool *any, struct error *error);
