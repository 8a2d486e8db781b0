/* Carrying out a publisher's query: RFC 8181 2.2 and 2.3. */
#pragma once

#include "ca/core/context.h"
#include "store/publishers.h"

/* The quota of a publisher that has none of its own. */
struct usage query_default_quota(const struct config *config);

/*
 * Needs the publisher's lock. A refusal is a success whose reply is an error, and has written
 * nothing. The arena owns the reply.
 */
MUST_USE bool query_answer(struct context *context, struct publisher *publisher, struct bytes xml,
                           struct publication *reply, struct error *error);
