/* One RFC 8181 exchange as the server, from the query's bytes to the reply's. */
#pragma once

#include "ca/core/context.h"
#include "store/publishers.h"

/* The arena owns the text. */
struct signed_reply {
    struct buffer der;
    const char *type;   /* "list", "success" or an error code */
    const char *reason; /* of an error */
};

void signed_reply_free(struct signed_reply *served);

/*
 * Success means that there is a signed reply, and that all it says is committed. An ERROR_PEER is
 * a request that could not be decoded or has no publisher. Any other failure is ours; nothing was
 * done.
 */
MUST_USE bool publisher_serve(struct context *context, const char *handle, struct bytes request,
                              struct signed_reply *served, struct error *error);

/*
 * Signs the reply bad_cms_signature ahead of time, unless the one kept will do. It bears the time
 * of our latest reply, so that a publisher that checks signing times takes it.
 */
MUST_USE bool publisher_prepare_refusal(struct context *context, const struct publisher *publisher,
                                        struct error *error);
