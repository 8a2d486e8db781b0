/* The output of sha256sum, as the entries of a signed checklist. */
#pragma once

#include "object/checklist.h"

/* Sets the entries, which the arena owns. Errors are ERROR_OPERATOR and start with `name`. */
MUST_USE bool sums_read(struct bytes file, const char *name, struct arena *arena,
                        struct checklist *checklist, struct error *error);
