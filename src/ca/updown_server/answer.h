/* The parent's answers to list, issue and revoke: RFC 6492 3.3 to 3.6. */
#pragma once

#include "ca/certify/issue.h"
#include "protocol/updown.h"

/* The arena owns all of it. */
struct answer {
    struct updown message; /* lacks sender and recipient */
    bool changed;          /* so the exchange is kept as evidence */
    const struct key_id *key_id;
    struct issue_draft draft; /* of an issue that is not refused */
};

/* Makes the answer an error_response, and returns true. */
PRINTF_LIKE(4)
bool answer_refuse(struct context *context, struct answer *answer, enum updown_status status,
                   const char *format, ...);

/* Whether upkeep still owes a key its certificate. rpkid destroys a key that a list leaves out. */
MUST_USE bool answer_find_gap(const struct context *context, const struct standing *standing,
                              bool *gap, struct error *error);

/*
 * Answers an authenticated request in the open transaction, which must hold the child's lock unless
 * this is a list with no gap. A refusal is an answer. Failure means that the facts could not be
 * learnt or acted on, so no refusal can come from a passing fault.
 */
MUST_USE bool answer_request(struct context *context, struct standing *standing,
                             struct updown *request, struct answer *answer, struct error *error);

/* The same in two steps, between which the caller has the answer's draft signed. */
MUST_USE bool answer_begin(struct context *context, struct standing *standing,
                           struct updown *request, struct answer *answer, struct error *error);
MUST_USE bool answer_end(struct context *context, const struct child *child, struct answer *answer,
                         struct error *error);

/* Addresses the answer to the child that asked, and appends its XML. */
void answer_write(struct answer *answer, const struct child_search *asker, struct buffer *xml);

/* The same XML, in the arena, as an order to sign the response. */
struct signer_order answer_order(struct context *context, struct answer *answer,
                                 const struct child_search *asker, time_t signing_time);
