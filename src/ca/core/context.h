/* What one thread needs for one request, job or command at a time. */
#pragma once

#include "base/clock.h"
#include "resource/text.h"
#include "signer/client.h"
#include "store/db.h"

/* Must not move once opened. */
struct context {
    const struct config *config;
    db *db;
    signer *signer;
    struct arena arena;
    time_t now;
    struct new_key *new_keys; /* made in the token, and perhaps never committed */
};

/* Connects to nothing until it is used. Borrows `config`. */
void context_open(struct context *context, const struct config *config, enum db_use use);

/* Starts the next piece of work: ends any transaction, empties the arena and reads the clock. */
void context_restart(struct context *context);

/* The same, but keeps what the arena held when its count was `mark`. */
void context_resume(struct context *context, size_t mark);
void context_free(struct context *context);

enum allowance {
    ALLOW_READING, /* no write to the database, and no key is made, used or destroyed */
    ALLOW_SIGNING, /* no write to the database */
    ALLOW_ALL,     /* as a context is when it is opened */
};

/* Ends any transaction. What it sets outlasts commits, rollbacks and restarts. */
void context_allow(struct context *context, enum allowance allowance);

/*
 * Makes a key in the token and appends its public key, for the open transaction to record. If that
 * is not committed, the key is destroyed when the context next restarts, resumes, is allowed
 * something else or is freed.
 */
MUST_USE bool context_make_key(struct context *context, enum key_purpose purpose,
                               struct buffer *public_key, struct error *error);

/* An empty set, and a set's text, that the arena owns. */
struct resource_set *context_set(struct context *context);
const char *context_set_text(struct context *context, const struct resource_set *set);
struct resource_text context_family_text(struct context *context, const struct resource_set *set);

/* Parses text that Hawser stored, so a failure is an ERROR_BUG. */
MUST_USE bool stored_set_parse(const char *text, struct resource_set *set, struct error *error);
MUST_USE bool stored_text_parse(const struct resource_text *text, struct resource_set *set,
                                struct error *error);
