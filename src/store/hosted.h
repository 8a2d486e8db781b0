/* A CA's holders, with the local CA that each has. */
#pragma once

#include "store/allocations.h"
#include "store/cas.h"

struct holder {
    struct allocation allocation; /* empty for a child that has none */
    struct ca ca;                 /* zero unless it has a local CA */
    bool is_child;
};

/* Every holder and every child, in strcmp() order; or only `handle`, if that is not NULL. */
MUST_USE bool store_holders(db *database, int64_t ca_id, const char *handle,
                            struct holder **holders, size_t *count, struct error *error);
MUST_USE bool store_hosted_list(db *database, int64_t ca_id, const struct page *page, json_t **list,
                                struct error *error);
