/* Parents at other installations, and what we last asked of them. */
#pragma once

#include "base/digest.h"
#include "base/json.h"
#include "store/cas.h"

struct remote_parent {
    int64_t id;
    int64_t ca_id;
    const char *ca_handle;
    const char *name;
    int64_t peer_id;
    const char *service_uri;
    const char *parent_handle;
    const char *child_handle;
    int64_t tolerance;
    time_t leaving_since;
    time_t removed_at;

    /* How the last poll ended. */
    const char *error;
    const char *waiting_for;
    int64_t waits;
    bool slow;
};

/* Sets the id. Refuses a name, or an enrolment, that the CA has already. */
MUST_USE bool store_parent_add(db *database, struct remote_parent *parent, time_t now,
                               struct error *error);
MUST_USE bool store_parent_find(db *database, const struct ca *ca, const char *name,
                                struct remote_parent *parent, struct error *error);
MUST_USE bool store_parent_get(db *database, int64_t id, struct remote_parent *parent,
                               struct error *error);

/* Held while a parent or its classes change, and taken before any class's lock. */
MUST_USE bool store_parent_lock(db *database, int64_t id, struct remote_parent *parent,
                                struct error *error);

/* Saves all from service_uri to removed_at. */
void store_parent_update(db *database, const struct remote_parent *parent);
void store_parent_polled(db *database, const struct remote_parent *parent, time_t now);
void store_parent_offers(db *database, int64_t id, const json_t *offers);

/* After a poll outside the job: replaces the job, if it failed or is not yet due. 0 adds none. */
void store_parent_reschedule(db *database, int64_t id, time_t now, time_t next);

/* Local parents too. */
MUST_USE bool store_parent_list(db *database, int64_t ca_id, json_t **list, struct error *error);
MUST_USE bool store_parent_report(db *database, int64_t id, json_t **report, struct error *error);

struct remote_request {
    time_t answered_at; /* 0 if there is none */
    struct sha256 offer;
    const char *refusal;
};

MUST_USE bool store_request_get(db *database, const struct key_id *key,
                                struct remote_request *request, struct error *error);
void store_request_put(db *database, const struct key_id *key,
                       const struct remote_request *request);
void store_request_forget(db *database, const struct key_id *key);

/* Whether any CA here has this key, and has not retired it. */
MUST_USE bool store_key_is_in_use(db *database, const struct key_id *key, bool *in_use,
                                  struct error *error);
MUST_USE bool store_keys_made_since(db *database, int64_t ca_id, int64_t class_id, time_t since,
                                    int64_t *count, struct error *error);
