/* The asking end of a signed protocol: one message out over HTTP, and the peer's answer back. */
#pragma once

#include "ca/core/context.h"

struct remote {
    int64_t ca_id; /* whose identity signs */
    int64_t peer_id;
    const char *uri;
    const char *content_type;
    size_t limit;       /* of an answer, in bytes */
    unsigned tolerance; /* a set of enum message_tolerance */
};

/*
 * Has a database connection of its own, so the marks are committed whatever becomes of the caller's
 * transaction. That transaction must not have written the peer's row, and what it has not committed
 * is not seen. Between exchanges the caller may run transactions on `context`. Must not move.
 */
struct http_client {
    struct context context;
    void *http;
    bool timed_out; /* the last exchange ran into `[client] timeout` */
};

/* Connects to nothing until it is used. Borrows `config`. */
void http_client_open(struct http_client *client, const struct config *config);

/*
 * Signs `xml`, posts it, and applies RFC 6492 3.1.2 to what comes back. `*answer` is the XML
 * inside, which the client's arena owns. No answer is an ERROR_TEMPORARY and a bad one an
 * ERROR_PEER; after either, the peer may or may not have acted. Callers see to it that exchanges
 * with one peer do not overlap, with store_peer_try_lock() in their own transaction.
 */
MUST_USE bool http_client_exchange(struct http_client *client, const struct remote *remote,
                                   struct bytes xml, struct bytes *answer, struct error *error);
void http_client_free(struct http_client *client);

/* An ERROR_OPERATOR unless `uri` is an http:// or https:// URL that can be posted to. */
MUST_USE bool http_client_check_uri(const char *uri, struct error *error);
