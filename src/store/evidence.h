/* The record of who asked for what: children's signed requests, and operators' actions. */
#pragma once

#include <jansson.h>

#include "object/key.h"
#include "store/db.h"

struct evidence {
    int64_t child_id;
    time_t time;
    const char *type;
    const struct key_id *key_id; /* NULL for a list */
    struct bytes request;
    struct bytes response;
};

void store_evidence_add(db *database, const struct evidence *evidence);

/* Under every child that has had this handle, oldest first. */
MUST_USE bool store_evidence_list(db *database, int64_t ca_id, const char *handle, int64_t after,
                                  int64_t limit, json_t **list, struct error *error);

/* With both messages in base64. An ERROR_MISSING if there is no such record. */
MUST_USE bool store_evidence_report(db *database, int64_t id, json_t **report, struct error *error);

void store_audit_add(db *database, time_t now, const char *actor, const char *operation,
                     const json_t *arguments);

/* Newest first, from below the id `after`. `ca` and `search` may be NULL. */
MUST_USE bool store_audit_list(db *database, const char *ca, const char *search, int64_t after,
                               int64_t limit, json_t **list, struct error *error);
