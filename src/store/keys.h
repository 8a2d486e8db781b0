/* A CA's own keys, and its resource classes. */
#pragma once

#include "object/key.h"
#include "store/db.h"

enum key_state {
    KEY_STAGED,
    KEY_ACTIVE,
    KEY_RETIRING,
    KEY_RETIRED,
};

struct ca_key {
    struct key_id id;
    int64_t ca_id;
    int64_t class_id; /* 0 unless it is a resource key */
    enum key_state state;
    time_t state_since;
    struct bytes public_key;
    const char *repository_uri;   /* its publication point, with the last slash */
    const char *notification_uri; /* or NULL */
    int64_t remote_repository_id; /* 0 if it publishes here */
    struct bytes name;
    struct bytes certificate; /* absent while it has none */
    const char *certificate_uri;
    const char *resources; /* empty while it has no certificate */
    time_t not_after;
    time_t wait;        /* how long it is to stay staged, or retiring */
    bool emergency;     /* it replaces its predecessor as soon as it has a certificate */
    time_t released_at; /* since when its parent should revoke it */
};

/* `purpose` is one of the words that the table allows. */
void store_key_add(db *database, const struct ca_key *key, const char *purpose);
MUST_USE bool store_key_get(db *database, const struct key_id *id, struct ca_key *key,
                            struct error *error);

/* Saves the state and all that comes from the certificate. */
void store_key_update(db *database, const struct ca_key *key);

/* A class's keys that the token still has, oldest first. */
MUST_USE bool store_class_keys(db *database, int64_t class_id, struct ca_key **keys, size_t *count,
                               struct error *error);
void store_key_destroyed(db *database, const struct key_id *id, time_t now);

/* The id of the open transaction, which is about to record a new key. */
MUST_USE bool store_key_transaction(db *database, int64_t *transaction, struct error *error);

/* Both come from one snapshot, so a key that is not recorded once it has ended never will be. */
MUST_USE bool store_key_fate(db *database, const struct key_id *id, int64_t transaction,
                             bool *recorded, bool *ended, struct error *error);

struct resource_class {
    int64_t id;
    int64_t ca_id;
    const char *name;
    const char *anchor_resources; /* NULL unless it is self-signed */
    int64_t parent_class_id;      /* 0 unless its parent is local */
    int64_t remote_parent_id;     /* 0 unless its parent is remote */
    const char *remote_name;      /* that parent's name for it */
    bool offline;                 /* its key is on another machine */
    time_t created_at;
    bool has_key;
    struct ca_key key;      /* the active one */
    const char *former_uri; /* the place it is leaving, until the new server has its objects */
};

/* Takes `class->name`, with "-2" or the like if the CA has that already. Sets id and name. */
MUST_USE bool store_class_add(db *database, struct resource_class *class, struct error *error);
MUST_USE bool store_class_get(db *database, int64_t id, struct resource_class *class,
                              struct error *error);

/*
 * Every change to a class's keys is made under this lock. For a class under a local parent that is
 * the lock of the child that it is there, whose id `*child_id` gets (0 if there is none).
 */
MUST_USE bool store_class_lock(db *database, int64_t id, struct resource_class *class,
                               int64_t *child_id, struct error *error);

/* Oldest first. */
MUST_USE bool store_classes(db *database, int64_t ca_id, struct resource_class **classes,
                            size_t *count, struct error *error);
