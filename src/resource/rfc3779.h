/* Resource sets as the certificate extensions of RFC 3779. */
#pragma once

#include <openssl/x509v3.h>

#include "base/findings.h"
#include "resource/set.h"

/*
 * Canonical extension values, owned by the caller. NULL if there is nothing to say. A family that
 * inherits lists nothing; `inherit` may be NULL.
 */
IPAddrBlocks *rfc3779_ip_build(const struct resource_set *set, const bool inherit[FAMILY_COUNT]);
ASIdentifiers *rfc3779_as_build(const struct resource_set *set, const bool inherit[FAMILY_COUNT]);

/* Add what an extension holds to `set` and `inherit`, and each broken rule to `findings`. */
void rfc3779_ip_read(IPAddrBlocks *blocks, struct resource_set *set, bool inherit[FAMILY_COUNT],
                     struct findings *findings);
void rfc3779_as_read(ASIdentifiers *identifiers, struct resource_set *set,
                     bool inherit[FAMILY_COUNT], struct findings *findings);

void rfc3779_ip_free(IPAddrBlocks *blocks);
DEFINE_OWNED(IPAddrBlocks, rfc3779_ip_free)
DEFINE_OWNED(ASIdentifiers, ASIdentifiers_free)
