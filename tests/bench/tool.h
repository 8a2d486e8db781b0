/* What the benchmark's two programs share. */
#pragma once

#include "base/error.h"

/* Reads a command-line argument that is a whole number from 1 to `most`. */
MUST_USE bool tool_number(const char *name, const char *text, size_t most, size_t *number,
                          struct error *error);

/* Calls `work` on each of `count` items of `size` bytes, a thread each. Returns the seconds taken.
 */
double tool_run_threads(void *(*work)(void *), void *items, size_t count, size_t size);

/* Prints the error, and returns the exit status for it. */
int tool_failure(const struct error *error);
