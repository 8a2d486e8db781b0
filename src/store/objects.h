/* The repository's content, in numbered revisions that never change once sealed. */
#pragma once

#include "object/x509.h"
#include "store/db.h"

struct object {
    const char *uri;
    const struct key_id *key_id;
    const struct serial *serial;
    time_t modified_at;
    struct bytes content;
    int64_t size; /* when it is read: that of the content, even if it is left out */
};

/* The URI must be free. */
void store_object_add(db *database, const struct object *object);
void store_object_withdraw(db *database, const char *uri);
void store_objects_withdraw(db *database, const struct key_id *key);

/* Whether anything was added or withdrawn since the last revision. */
MUST_USE bool store_objects_unsealed(db *database, bool *unsealed, struct error *error);

/* Makes a revision of what was added and withdrawn, if that changes anything. Needs the points
 * lock. */
void store_revision_seal(db *database, time_t now);

/* Forgets objects that left the repository before `time`. */
void store_revisions_forget(db *database, time_t time);

/* 0 before the first. */
MUST_USE bool store_revision_latest(db *database, int64_t *number, struct error *error);

/* NULL if there is no such revision, or it is more than a month old and forgotten. */
MUST_USE bool store_revision_id(db *database, int64_t number, const char **id, struct error *error);

/* When the first revision after `number` was sealed; 0 if there is none. */
MUST_USE bool store_revision_after(db *database, int64_t number, time_t *time, struct error *error);

/*
 * Starts reading a revision in URI order, in the open transaction. Only objects added after
 * revision `known` come with their content.
 */
void store_objects_open(db *database, int64_t revision, int64_t known);

/* The next few objects; none at the end. Only uri, modified_at, size and content are filled. */
MUST_USE bool store_objects_next(db *database, struct object **objects, size_t *count,
                                 struct error *error);
