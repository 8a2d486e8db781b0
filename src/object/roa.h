/* Route origin authorisations: RFC 9582. */
#pragma once

#include "base/arena.h"
#include "object/signed_object.h"

extern const struct object_type roa_type;

struct roa_prefix {
    struct range range;
    enum family family;
    uint32_t max_length; /* the prefix's own length if the ROA states none */
};

struct roa {
    uint32_t asn;
    struct roa_prefix *prefixes;
    size_t prefix_count;
};

/* Appends the eContent of a ROA for one prefix, which is in canonical form as it stands. */
void roa_build(uint32_t asn, const struct roa_prefix *prefix, struct buffer *out);

/* Fails, as an ERROR_PEER, if the eContent breaks section 4. The arena owns the result. */
MUST_USE bool roa_parse(struct bytes content, struct arena *arena, struct roa *roa,
                        struct error *error);

/* The rules for one prefix, which `range` must be. */
MUST_USE bool roa_prefix_check(const struct roa_prefix *prefix, struct error *error);
