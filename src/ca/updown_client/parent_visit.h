/* One visit to a remote parent: its requests, and the short transactions between them. */
#pragma once

#include "ca/bpki/http_client.h"
#include "protocol/updown.h"
#include "store/parents.h"

struct visit {
    struct http_client client;
    struct context *context; /* the client's; its arena lasts the visit */
    db *lock_holder;         /* whose open transaction has the peer's lock */
    struct remote_parent parent;
    bool by_operator;
    int64_t deadline; /* on clock_elapsed(); no request starts after it */

    bool cut_off;            /* the parent is not to be asked any more */
    bool slow;               /* and time was the reason */
    bool again;              /* a new key is to be certified at once */
    const char *waiting_for; /* or NULL */
    struct error failure;    /* the first; class 0 if there was none */
};

/* Takes the peer's lock in the open transaction of `outer`, unless another visit has it. */
MUST_USE bool visit_open(struct visit *visit, struct context *outer, int64_t parent_id,
                         bool *locked, struct error *error);
void visit_free(struct visit *visit);

/* Begins a transaction under the parent's lock. Fails if an operator has removed it meanwhile. */
MUST_USE bool visit_begin(struct visit *visit, struct error *error);

/*
 * Sends `request`, with our names filled in. `*response` is of the matching type, or an
 * error_response. 1101 and 1104 also set `waiting_for`. No transaction may be open.
 */
MUST_USE bool visit_ask(struct visit *visit, struct updown request, struct updown *response,
                        struct error *error);

/* For a response that the caller has no use for: true if it means "later", or else the failure. */
MUST_USE bool visit_put_off(const struct updown *response, struct error *error);

/* Ends any transaction, and keeps the failure of a step that must not stop the others. */
void visit_note(struct visit *visit, const struct error *error);

/* Has the parent revoke a key. `*revoked` is false if it said "later". */
MUST_USE bool visit_revoke(struct visit *visit, const char *class_name, const struct key_id *key,
                           bool *revoked, struct error *error);

/* The text with all but printable ASCII escaped, for the database. The arena owns it. */
const char *visit_printable(struct visit *visit, const char *text);
