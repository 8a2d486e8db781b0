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
    const char *repository_uri; /* its publication point, with the last slash */
    struct bytes name;
    struct bytes certificate; /* absent while it has none */
    const char *certificate_uri;
    const char *resources; /* empty while it has no certificate */
    time_t not_after;
};

/* `purpose` is one of the words that the table allows. */
void store_key_add(db *database, const struct ca_key *key, const char *purpose);
MUST_USE bool store_key_get(db *database, const struct key_id *id, struct ca_key *key,
                            struct error *error);

/* Saves the state and all that comes from the certificate. */
void store_key_update(db *database, const struct ca_key *key);

struct resource_class {
    int64_t id;
    int64_t ca_id;
    const char *name;
    const char *anchor_resources; /* NULL unless it is self-signed */
    int64_t parent_class_id;      /* 0 unless its parent is local */
    time_t created_at;
    bool has_key;
    struct ca_key key; /* the active one */
};

/* Takes `class->name`, with "-2" or the like if the CA has that already. Sets id and name. */
MUST_USE bool store_class_add(db *database, struct resource_class *class, struct error *error);
MUST_USE bool store_class_get(db *database, int64_t id, struct resource_class *class,
                              struct error *error);

/* Oldest first. */
MUST_USE bool store_classes(db *database, int64_t ca_id, struct resource_class **classes,
                            size_t *count, struct error *error);
