/* CAs and their BPKI identities. */
#pragma once

#include <jansson.h>

#include "object/key.h"
#include "store/db.h"
#include "store/page.h"

struct ca {
    int64_t id;
    const char *handle;
    time_t rollover_interval; /* 0 if its keys roll by command only */
};

/* `*added` is false if the handle is taken. */
MUST_USE bool store_ca_add(db *database, const char *handle, time_t now, struct ca *ca, bool *added,
                           struct error *error);

/* Fails with a sentence for the operator if the handle is unknown. */
MUST_USE bool store_ca_find(db *database, const char *handle, struct ca *ca, struct error *error);
MUST_USE bool store_ca_get(db *database, int64_t id, struct ca *ca, struct error *error);

void store_ca_set_rollover_interval(db *database, int64_t id, time_t interval);

/* Makes operators' changes to one CA take turns. Requests from children do not wait for it. */
void store_ca_lock(db *database, int64_t id);

/* Whether `ca_id` is `descendant_id` or above it. Keeps the CA tree still until the commit. */
MUST_USE bool store_ca_is_ancestor(db *database, int64_t ca_id, int64_t descendant_id,
                                   bool *is_ancestor, struct error *error);

struct identity {
    struct key_id anchor_key;
    struct key_id message_key;
    struct bytes crl;
    int64_t crl_number;
    time_t crl_next_update;
};

MUST_USE bool store_identity_get(db *database, int64_t ca_id, struct identity *identity,
                                 bool *found, struct error *error);
void store_identity_put(db *database, int64_t ca_id, const struct identity *identity);

MUST_USE bool store_ca_list(db *database, const struct page *page, json_t **list,
                            struct error *error);
MUST_USE bool store_ca_report(db *database, int64_t id, json_t **report, struct error *error);
