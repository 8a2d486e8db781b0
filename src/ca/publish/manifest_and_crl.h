/* One publication point's CRL and manifest. Both need the points lock. */
#pragma once

#include "ca/core/context.h"
#include "store/points.h"

/* Signs a new pair over what the key has in the repository. The last must be older than now. */
MUST_USE bool manifest_and_crl_sign(struct context *context, struct point *point,
                                    struct error *error);

/* Takes all of the key's objects out of the repository. Its numbers are kept for a return. */
void manifest_and_crl_withdraw(struct context *context, struct point *point);
