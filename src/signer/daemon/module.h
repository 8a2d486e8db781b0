/*
 * The PKCS#11 module: starting it, finding the token and logging in. For one thread at a time.
 *
 * libp11 runs the module and lists its tokens. Sessions are Cryptoki's own, because libp11 0.4.12
 * has at most 16, waits forever if the token refuses to open one, keeps a copy of the PIN, and
 * reaches a key only by reading every key in the token.
 */
#pragma once

#include "base/config.h"
#include "signer/daemon/session.h"

typedef struct module module;

/* Borrows `config`. Loads the library, but does not start it. */
MUST_USE bool module_open(const struct config *config, module **opened, struct error *error);
void module_free(module *library);
DEFINE_OWNED(module, module_free)

/*
 * Starts the module afresh, which ends all earlier sessions, and logs in. Opens `*count` sessions,
 * or lowers that to what the token allows. A PIN that the token has refused is not sent again.
 */
MUST_USE bool module_log_in(module *library, struct session *sessions, size_t *count,
                            struct error *error);

/* Whether a login failed because of the PIN, so that repeating it could lock the token. */
bool module_refused_pin(const module *library);
