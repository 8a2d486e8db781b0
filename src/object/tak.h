/* Trust anchor keys: RFC 9691. A TAKey has what a TAL has. */
#pragma once

#include "object/signed_object.h"
#include "object/tal.h"

extern const struct object_type tak_type;

enum tak_role {
    TAK_CURRENT,
    TAK_PREDECESSOR,
    TAK_SUCCESSOR,
};
#define TAK_ROLE_COUNT 3

/* "current", "predecessor" or "successor". */
const char *tak_role_name(enum tak_role role);

/* A key that is not there has no public key. */
struct tak {
    struct tal keys[TAK_ROLE_COUNT];
};

/* Appends the eContent. */
void tak_build(const struct tak *tak, struct buffer *out);

/* Fails, as an ERROR_PEER, if the eContent breaks 2.2. The result points into it and the arena. */
MUST_USE bool tak_parse(struct bytes content, struct arena *arena, struct tak *tak,
                        struct error *error);
