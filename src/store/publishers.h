/* The clients of our publication server, and their objects. */
#pragma once

#include <jansson.h>

#include "base/digest.h"
#include "protocol/publication.h"
#include "store/page.h"
#include "store/peers.h"

struct usage {
    int64_t objects;
    int64_t bytes;
};

/* A signature of the reply bad_cms_signature. */
struct presigned_refusal {
    struct key_id key;
    time_t time;
    struct bytes signature;
};

struct publisher {
    int64_t id;
    const char *handle;
    int64_t ca_id; /* whose identity answers it */
    int64_t peer_id;
    const char *tag;
    const char *base_uri; /* with the last slash */
    struct usage quota;   /* -1 for the setting */
    struct usage used;
    struct presigned_refusal refusal;
};

/* Refuses a handle whose folder is, holds or lies in another publisher's, in any letter case. */
MUST_USE bool store_publisher_add(db *database, struct publisher *publisher, time_t now,
                                  struct error *error);

/* An ERROR_MISSING if there is none. With `lock`, waits for the right to change its objects. */
MUST_USE bool store_publisher_find(db *database, const char *handle, bool lock,
                                   struct publisher *publisher, struct error *error);

/* Saves the quota and the tag. */
void store_publisher_update(db *database, const struct publisher *publisher);
void store_publisher_set_usage(db *database, const struct publisher *publisher, time_t now);
void store_publisher_set_refusal(db *database, int64_t id, const struct presigned_refusal *refusal);

/* Withdraws its objects too. Needs the lock. */
void store_publisher_remove(db *database, const struct publisher *publisher);

/* The oldest CA, preferring one that is no trust anchor; 0 if there is none. */
MUST_USE bool store_publisher_default_ca(db *database, int64_t *ca_id, struct error *error);

/* As the PDUs of a list reply. */
MUST_USE bool store_publisher_objects(db *database, const struct publisher *publisher,
                                      struct pdu **pdus, size_t *count, struct error *error);

/* What is at a publisher's URI. */
struct occupant {
    bool present;
    struct sha256 hash;
    int64_t size;
    time_t modified_at; /* its own or, if none is present, that of the last one remembered */
};

/* One for each line of `uris`. */
MUST_USE bool store_occupants(db *database, const char *uris, struct occupant **occupants,
                              struct error *error);

/* `quota` is the settings'. */
MUST_USE bool store_publisher_list(db *database, const struct page *page, struct usage quota,
                                   json_t **list, struct error *error);
MUST_USE bool store_publisher_report(db *database, int64_t id, struct usage quota, json_t **report,
                                     struct error *error);
