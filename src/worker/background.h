/* The worker's threads that no request drives: its presence in the database, and upkeep. */
#pragma once

#include "worker/routes.h"

typedef struct background background;

/* Borrows both. */
MUST_USE bool background_start(const struct config *config, const struct roles *roles,
                               background **started, struct error *error);

/* Lets each thread finish its step, and frees them. */
void background_stop(background *running);
DEFINE_OWNED(background, background_stop)
