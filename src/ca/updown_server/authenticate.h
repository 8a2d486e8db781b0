/* What stands between a child's request and its answer: RFC 6492 3.2 (1) to (6), and the rate. */
#pragma once

#include "ca/core/context.h"
#include "protocol/updown.h"
#include "store/children.h"

/* What a group has found of a request that it leaves to be served alone. */
struct group_finding {
    enum updown_status status; /* 1101 or 2001 if that is due, and otherwise 0 */
    struct error fault;        /* behind a 2001 */
};

/* The caller fills `sender`'s handles, from the URL, and `der`. The arena owns what is not freed.
 */
struct child_request {
    struct child_search sender;
    struct bytes der;

    bool admitted;
    struct group_finding finding;
    const char *type; /* once it is authenticated */
    struct message message;
    struct updown xml;
    struct error error; /* an ERROR_PEER is a failed check; with any other, nothing was done */
};

/* Sets `admitted` or `error` in each. No transaction may be open. */
void admit_requests(struct context *context, struct child_request *const *requests, size_t count);

/*
 * The same for requests that are to share a transaction. Returns how many may: they are admitted,
 * are of `type`, and each is its child's first. `places` gets their indexes.
 */
size_t admit_group(struct context *context, struct child_request *const *requests, size_t count,
                   enum updown_type type, size_t *places);

/* Ends a request of a group with 2001, or with no signed answer. */
void child_request_fault(struct child_request *request, const struct error *error);
void child_request_turn_down(struct child_request *request, const struct error *error);
void child_request_free(struct child_request *request);
