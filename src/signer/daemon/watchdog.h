/* Times the work that is in the token, and ends the process if any of it never returns. */
#pragma once

#include "base/error.h"
#include "signer/client.h"

typedef struct watchdog watchdog;

/* Nothing can take a thread out of a module, so after `seconds` the process exits with 1. */
MUST_USE bool watchdog_start(time_t seconds, watchdog **started, struct error *error);
void watchdog_free(watchdog *dog);
DEFINE_OWNED(watchdog, watchdog_free)

/* Lives on the caller's stack, from watchdog_enter() to watchdog_leave(). */
struct watched {
    int64_t since;
    struct watched *older;
    struct watched *newer;
};

void watchdog_enter(watchdog *dog, struct watched *work);
void watchdog_leave(watchdog *dog, struct watched *work, bool succeeded);

struct token_totals watchdog_totals(watchdog *dog);
