/* Revisions: the numbered states of the repository, which never change once sealed. */
#pragma once

#include "store/db.h"

#define MOST_DELTAS 500

struct revision {
    int64_t number; /* 0 before the first */
    const char *session;
    int64_t serial;
    const char *secret;
    time_t modified_at;
    int64_t objects;
};

/*
 * Makes a revision of what was added and withdrawn, if that changes anything, and forgets what no
 * delta since `deltas_since` needs. Needs the points lock.
 */
void store_revision_seal(db *database, time_t now, time_t deltas_since);

/* Makes a revision with the same objects that starts a new RRDP session. Needs the points lock. */
void store_revision_new_session(db *database, time_t now);

/* 0 before the first. */
MUST_USE bool store_revision_latest(db *database, int64_t *number, struct error *error);

/* The latest, and those whose deltas it lists, newest first. */
MUST_USE bool store_revision_notification(db *database, struct revision *latest,
                                          struct revision **deltas, size_t *count,
                                          struct error *error);

/* NULL if there is no such revision, or it is more than a month old and forgotten. */
MUST_USE bool store_revision_id(db *database, int64_t number, const char **id, struct error *error);

/* When the first revision after `number` was sealed; 0 if there is none. */
MUST_USE bool store_revision_after(db *database, int64_t number, time_t *time, struct error *error);

/* Fails unless the revision was sealed with so many objects: rows that vanish must not be
 * published. */
MUST_USE bool store_revision_check_count(db *database, int64_t number, int64_t found,
                                         struct error *error);

/* A notification URI other than `uri` that a key publishing here has, or NULL. */
MUST_USE bool store_other_notification(db *database, const char *uri, const char **other,
                                       struct error *error);
