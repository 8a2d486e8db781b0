/* Running a call within the bounds that its operation declares. */
#pragma once

#include "admin/call/operation.h"

/*
 * Runs a checked call as its operation's effect says, or as a read if it is a dry run. It leaves no
 * transaction open, and no key in the token that it made and did not commit.
 */
MUST_USE bool call_run(struct call *call, json_t **result, struct error *error);
