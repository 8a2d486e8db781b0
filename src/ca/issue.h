/* Issuing and revoking a child's certificates, local or remote. All need the child's lock. */
#pragma once

#include "ca/standing.h"

/*
 * Makes `key->current` what the entitlement and the requested set call for: the same certificate, a
 * new one, or none. Sets `*changed` if it was not.
 */
MUST_USE bool issue_certificate(struct context *context, const struct child *child,
                                const struct entitlement *entitlement, struct child_key *key,
                                bool *changed, struct error *error);

/* Revokes the key's certificate, and bars the key for good. */
MUST_USE bool issue_retire_key(struct context *context, const struct child *child,
                               struct child_key *key, struct error *error);
