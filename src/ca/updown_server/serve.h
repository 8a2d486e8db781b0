/* One RFC 6492 exchange as the parent, from an admitted request to the response's bytes. */
#pragma once

#include "ca/updown_server/answer.h"
#include "ca/updown_server/authenticate.h"

/* The arena owns the text. */
struct served {
    struct buffer response;
    int status;         /* of an error_response, or 0 */
    const char *reason; /* for the log: why it was refused, or the fault behind a 2001 */
};

/*
 * Success means that there is a signed response, and that all it says is committed. An ERROR_PEER
 * means that a later request overtook this one. Any other failure is ours; nothing was done.
 */
MUST_USE bool serve_updown(struct context *context, struct child_request *request,
                           struct served *served, struct error *error);

/* Queues the evidence and the refusal that go with `served->response`, and fills in the rest. */
void serve_record(struct context *context, const struct child_request *request,
                  const struct answer *answer, struct served *served);
void served_free(struct served *served);
