/* One RFC 6492 exchange as the parent, from the request's bytes to the response's. */
#pragma once

#include "ca/context.h"

/* The arena owns the text. */
struct served {
    struct buffer response;
    const char *type;   /* of the request, once it is known */
    int status;         /* of an error_response, or 0 */
    const char *reason; /* for the log: why it was refused, or the fault behind a 2001 */
};

/*
 * Success means that there is a signed response, and that all it says is committed. An ERROR_PEER
 * is a failure of checks 1 to 6 of section 3.2. Any other failure is ours; nothing was done.
 */
MUST_USE bool serve_updown(struct context *context, const char *ca_handle, const char *child_handle,
                           struct bytes request, struct served *served, struct error *error);
void served_free(struct served *served);
