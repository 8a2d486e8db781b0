/* AS provider authorisations: draft-ietf-sidrops-aspa-profile-29. */
#pragma once

#include "base/arena.h"
#include "object/signed_object.h"

extern const struct object_type aspa_type;

struct aspa {
    uint32_t customer;
    uint32_t *providers;
    size_t provider_count;
};

/* The rules for the numbers. The error is an ERROR_PEER. */
MUST_USE bool aspa_check(const struct aspa *aspa, struct error *error);

/* Appends the eContent. */
void aspa_build(const struct aspa *aspa, struct buffer *out);

/* Fails, as an ERROR_PEER, if the eContent breaks section 3. The arena owns the result. */
MUST_USE bool aspa_parse(struct bytes content, struct arena *arena, struct aspa *aspa,
                         struct error *error);
