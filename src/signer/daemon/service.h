/* The signer's operations: each finds its key, asks the policy, and only then signs. */
#pragma once

#include "signer/daemon/journal_file.h"
#include "signer/daemon/keyring.h"
#include "signer/daemon/pool.h"

/* Shared by all connections. Borrows what it points to. */
struct service {
    const struct config *config;
    token *shared;
    keyring *ring;
    pool *one_time_keys;
    journal_file *journal; /* or NULL */
    _Atomic uint64_t signatures;
};

/* What one connection holds between its requests. */
struct caller {
    struct service *service;
    bool front;      /* it came in by the front socket */
    bool journalled; /* by the request in hand, which then needs a flush */
    one_time_key *reserved;
};

/* Replaces `reply` with the frame that answers the body of a request. */
void service_answer(struct caller *caller, struct bytes request, struct buffer *reply);
void caller_free(struct caller *caller);
