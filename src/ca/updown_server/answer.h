/* The parent's answers to list, issue and revoke: RFC 6492 3.3 to 3.6. */
#pragma once

#include "ca/certify/issue.h"
#include "ca/updown_server/request.h"

/* The arena owns all of it. */
struct answer {
    struct updown message; /* lacks sender and recipient */
    bool changed;          /* so the exchange is kept as evidence */
    const struct key_id *key_id;
    struct issue_draft draft; /* of an issue that is not refused */
};

void answer_due_error(struct context *context, const struct due_error *due, struct answer *answer);

/* Whether upkeep still owes a key its certificate. rpkid destroys a key that a list leaves out. */
MUST_USE bool answer_find_gap(const struct context *context, const struct standing *standing,
                              bool *gap, struct error *error);

/*
 * Answers an authenticated request in the open transaction, which must hold the child's lock unless
 * this is a list with no gap. A refusal is an answer. Failure means that the facts could not be
 * learnt or acted on, so no refusal can come from a passing fault.
 * The caller has the answer's draft signed before answer_end().
 */
MUST_USE bool answer_begin(struct context *context, struct standing *standing,
                           struct updown *request, struct answer *answer, struct error *error);
MUST_USE bool answer_end(struct context *context, const struct child *child, struct answer *answer,
                         struct error *error);

/* Addresses the answer to the child that asked. The arena owns its XML. */
struct signer_order answer_order(struct context *context, struct answer *answer,
                                 const struct child_search *asker, time_t signing_time);
