/* Keeping secrets out of core dumps, freed memory and dead stack frames. */
#pragma once

#include "base/error.h"

/* Forbids core dumps and tracing, and has GMP wipe what it frees. Call it first. */
MUST_USE bool wipe_set_up(struct error *error);

/* Wipes the stack below the caller, where the functions that it called kept their variables. */
void wipe_stack(void);
