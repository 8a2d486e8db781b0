/* What stands between a child's request and its answer: RFC 6492 3.2 (1) to (6), and the rate. */
#pragma once

#include "ca/context.h"
#include "protocol/updown.h"
#include "store/children.h"

/* The caller fills `sender`'s handles, from the URL, and `der`. The arena owns what is not freed.
 */
struct child_request {
    struct child_search sender;
    struct bytes der;

    bool admitted;
    enum updown_status refusal; /* 1101 or 2001, if lists_serve() has found that it is due */
    const char *type;           /* once it is authenticated */
    struct message message;
    struct updown xml;
    struct error error; /* an ERROR_PEER is a failed check; with any other, nothing was done */
};

/* Sets `admitted` or `error` in each. No transaction may be open. */
void admit_requests(struct context *context, struct child_request *const *requests, size_t count);
void child_request_free(struct child_request *request);
