/* The token as all threads share it: lends out sessions, and logs in again after a fault. */
#pragma once

#include "signer/client.h"
#include "signer/daemon/module.h"

typedef struct token token;

/* Borrows `library` and `config`. Fails unless it can log in now. */
MUST_USE bool token_open(const struct config *config, module *library, token **opened,
                         struct error *error);
void token_free(token *shared);
DEFINE_OWNED(token, token_free)

/* SoftHSM2 fails to make a key while another thread searches, hence the second kind. */
enum token_access {
    TOKEN_USE,        /* up to [signer] threads at once, beside anything */
    TOKEN_SEARCH,     /* the same, but never beside a change */
    TOKEN_CHANGE,     /* makes or destroys objects: one at a time */
    TOKEN_BACKGROUND, /* the same, once nobody else is waiting */
};

typedef bool token_job(struct session *session, void *context, struct error *error);

/*
 * Waits up to [signer] timeout for a session, and runs `job` on it. If that meets a fault, logs in
 * again and runs it once more. Every failure to reach the token is an ERROR_TEMPORARY.
 */
MUST_USE bool token_run(token *shared, enum token_access access, token_job *job, void *context,
                        struct error *error);

struct token_totals token_totals(token *shared);

/* The `login` of today's sessions, or 0 after a fault. */
uint64_t token_login(token *shared);

/* Fails unless the token answers now. */
MUST_USE bool token_label(token *shared, struct padded_text *label, struct error *error);
