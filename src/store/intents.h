/* What operators want each CA to publish, and the certificates that were made for it. */
#pragma once

#include <jansson.h>

#include "base/digest.h"
#include "object/x509.h"
#include "store/db.h"
#include "store/page.h"

/* A kind is the extension of the file. */
#define INTENT_ROA "roa"
#define INTENT_ASPA "asa"
#define INTENT_TAK "tak"
#define INTENT_ROUTER "cer"

struct intent {
    int64_t id;
    const char *kind;
    const char *name;      /* of its file, without the extension */
    const char *resources; /* NULL if it inherits them */
    struct bytes content;  /* the eContent, or a router's public key */
    bool active;           /* it has an object */
    bool staged;           /* which waits for store_intents_release() */
    time_t renew_at;
};

/*
 * These two need the CA's lock, and a JOB_OBJECTS afterwards. `detail` is what lists show. If
 * `changed` is NULL, the statement is only queued.
 */
MUST_USE bool store_intent_put(db *database, int64_t ca_id, const struct intent *intent,
                               const json_t *detail, bool *changed, struct error *error);
MUST_USE bool store_intent_remove(db *database, int64_t ca_id, const char *kind, const char *name,
                                  bool *changed, struct error *error);

/* Each entry is the detail, with "state", "not_after" and "name". */
MUST_USE bool store_intent_list(db *database, int64_t ca_id, const char *kind,
                                const struct page *page, json_t **list, struct error *error);

/* An intent is stale if upkeep has not seen it since the CA's keys came to hash to `basis`. */
struct intent_survey {
    bool waiting;        /* something is staged or removed */
    bool unsigned_stale; /* a stale intent has no object */
    bool stale;
    time_t renew_at; /* the earliest, or 0 */
};

MUST_USE bool store_intents_survey(db *database, int64_t ca_id, const struct sha256 *basis,
                                   struct intent_survey *survey, struct error *error);

/* Locks up to `limit` that are stale or due and that nobody has locked, new ones first. */
MUST_USE bool store_intents_take(db *database, int64_t ca_id, const struct sha256 *basis,
                                 time_t now, size_t limit, struct intent **intents, size_t *count,
                                 struct error *error);
void store_intent_seen(db *database, const struct intent *intent, const struct sha256 *basis);

struct intent_object {
    struct serial serial;
    const char *uri;
    struct sha256 terms;
    time_t not_before;
    time_t not_after;
};

/* The current ones. */
MUST_USE bool store_intent_objects(db *database, int64_t intent_id, struct intent_object **objects,
                                   size_t *count, struct error *error);
void store_intent_object_add(db *database, int64_t intent_id, const struct serial *serial);

/* Hands all that is staged to publication, and revokes all that is removed. Needs the CA's lock. */
void store_intents_release(db *database, int64_t ca_id, time_t now);

/* A published file that is about to be withdrawn, though it may be due a successor; or NULL. */
MUST_USE bool store_intent_awaited(db *database, int64_t ca_id, const struct sha256 *basis,
                                   const char **uri, struct error *error);
