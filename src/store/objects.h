/* The repository's content, in numbered revisions that never change once sealed. */
#pragma once

#include "base/digest.h"
#include "object/x509.h"
#include "store/db.h"

struct object {
    const char *uri;
    const struct key_id *key_id;
    const struct serial *serial;
    time_t modified_at;
    struct bytes content;

    /* The rest is for reading only. */
    int64_t id;
    int64_t added; /* the first revision that has it */
    struct sha256 hash;
    int64_t size;  /* of the content, even if it is left out */
    bool is_large; /* store_object_load() must fetch the content */
    bool replaces; /* in a revision's changes */
    struct sha256 replaced_hash;
};

/* The URI must be free. */
void store_object_add(db *database, const struct object *object);
void store_object_withdraw(db *database, const char *uri);
void store_objects_withdraw(db *database, const struct key_id *key);

/* Whether anything was added or withdrawn since the last revision. */
MUST_USE bool store_objects_unsealed(db *database, bool *unsealed, struct error *error);

/* How many objects of the latest revision are there. */
MUST_USE bool store_objects_count(db *database, int64_t *count, struct error *error);

/*
 * Starts reading, in URI order and in the open transaction, how the latest revision differs from
 * revision `known`, or from nothing if that is 0. No content comes, and what has gone has no id.
 */
void store_objects_open(db *database, int64_t known);

/* The same for what one revision changed, with the content of what it added. */
void store_objects_open_changes(db *database, int64_t revision);

/* The next few objects, in bounded memory; none at the end. Key and serial are not filled. */
MUST_USE bool store_objects_next(db *database, struct object **objects, size_t *count,
                                 struct error *error);

/* Completes an object whose content was too large to come with the others. */
MUST_USE bool store_object_load(db *database, struct object *object, struct error *error);

/* Gives each its content, by its id. */
MUST_USE bool store_objects_get(db *database, struct object *const *objects, size_t count,
                                struct error *error);

/* Gives those added after revision `known` their content, or marks them as large. */
MUST_USE bool store_objects_fill(db *database, struct object *objects, size_t count, int64_t known,
                                 struct error *error);
