/* The identity that the call's CA shows to a parent or to a publication server. */
#pragma once

#include "admin/peer/setup_file.h"

extern const struct groundwork identity_groundwork;

/* An object with the CA's request in `field`. Needs identity_groundwork. */
MUST_USE bool own_identity_request(const struct call *call, enum setup_type type, const char *field,
                                   json_t **result, struct error *error);

/* Refuses a response for a CA with no identity, and names the `command` that makes a request. */
MUST_USE bool own_identity_check(const struct call *call, const char *command, struct error *error);
