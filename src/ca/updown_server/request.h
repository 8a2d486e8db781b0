/* One RFC 6492 request, from its bytes to its outcome. */
#pragma once

#include "protocol/updown.h"
#include "store/children.h"

/* A signed error that is due in place of an answer. */
struct due_error {
    enum updown_status status; /* 1101 or 2001; 0 if none is */
    struct error fault;        /* behind a 2001 */
};

enum request_state {
    REQUEST_OPEN,
    REQUEST_ANSWERED,  /* `response` is signed, and all that it says is committed */
    REQUEST_FAILED,    /* nothing was done; an ERROR_PEER in `error` is a failed check */
    REQUEST_MUST_WAIT, /* nothing was done; it must come again where it may wait, with its `due` */
};

/* The caller fills `sender`'s handles, from the URL, and `der`. The arena owns the text. */
struct child_request {
    struct child_search sender;
    struct bytes der;
    struct due_error due;

    enum request_state state;
    struct error error;
    struct message message;
    struct updown xml;
    const char *type; /* once it is authenticated */

    struct buffer response;
    int status;         /* of an error_response, or 0 */
    const char *reason; /* for the log: why it was refused, or the fault behind a 2001 */
};
