/* What upkeep has itself read from children's signed requests, and the evidence that it has not. */
#pragma once

#include "resource/text.h"
#include "store/children.h"

struct backing {
    int64_t evidence_id; /* 0 if no request backs the key */
    time_t signing_time; /* 0 if an operator has since reset the child's times */
    bool retired;
    struct bytes sia;
    struct resource_text requested_set;
};

/* A remote child's key, with all that is needed to judge it. */
struct key_record {
    struct key_id id;
    struct child child;
    int64_t class_id;
    bool certified; /* it has a current certificate */
    struct backing backing;
    int64_t newest_evidence_id;
    bool align_due; /* upkeep already knows that the child's certificates are out of date */
    bool repair_due;
};

/* Up to `limit` keys above `after` whose certificates a CA's changes concern. */
MUST_USE bool store_keys_changed(db *database, int64_t ca_id, const struct key_id *after,
                                 size_t limit, time_t now, struct key_record **keys, size_t *count,
                                 struct error *error);

/* Those of one child, except any that both it and the rows agree are retired. */
MUST_USE bool store_keys_of_child(db *database, int64_t child_id, time_t now,
                                  struct key_record **keys, size_t *count, struct error *error);

struct unread_evidence {
    int64_t id;
    time_t time;
    struct bytes request;
    struct bytes *anchors; /* those accepted at that time */
    size_t anchor_count;
};

/* The newest about a key between two ids, both excluded. `*found` is false if there is none. */
MUST_USE bool store_evidence_between(db *database, const struct key_record *key, int64_t after,
                                     int64_t before, struct unread_evidence *evidence, bool *found,
                                     struct error *error);

void store_backing_put(db *database, const struct key_id *key, const struct backing *backing);

/* Makes the key's row say what its backing says; with none, or with `retire`, retires it. */
void store_backing_restore(db *database, const struct key_id *key, bool retire, time_t now);

/* Revokes any current certificate of a key that should have none, and records the change. */
void store_certificate_disown(db *database, int64_t ca_id, const struct key_id *key, time_t now);

/* Adds a change for each of a key's published certificates that is not current and has none. */
void store_changes_rediscover(db *database, int64_t ca_id, const struct key_id *key, time_t now);
