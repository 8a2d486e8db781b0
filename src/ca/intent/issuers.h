/* The keys under which a CA can make objects now: the active, certified one of each class. */
#pragma once

#include "base/digest.h"
#include "ca/core/context.h"
#include "store/keys.h"

struct object_issuer {
    const struct resource_class *class;
    const struct resource_set *resources;
};

/* The arena owns it. */
struct issuers {
    struct object_issuer *items;
    size_t count;
    bool offline;        /* a class was left out, since its key is on another machine */
    struct sha256 basis; /* of all that decides which objects they make */
};

MUST_USE bool issuers_read(struct context *context, int64_t ca_id, struct issuers *issuers,
                           struct error *error);

/* NULL `resources` are inherited, which only a trust anchor's objects do. */
bool issuer_covers(const struct object_issuer *issuer, const struct resource_set *resources);

/* The first that covers them, or NULL. */
const struct object_issuer *issuers_find(const struct issuers *issuers,
                                         const struct resource_set *resources);
