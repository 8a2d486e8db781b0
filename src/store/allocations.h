/* What the registry says each holder has. */
#pragma once

#include <jansson.h>

#include "resource/text.h"
#include "store/db.h"
#include "store/page.h"

struct allocation {
    const char *holder;
    struct resource_text resources; /* canonical, and no family is NULL */
};

/* Refuses a set that is too long to be listed or certified. */
MUST_USE bool allocation_check_size(const struct allocation *allocation, struct error *error);

/* An empty allocation removes the holder. If the holder is a child, upkeep will align it. */
void store_allocation_put(db *database, int64_t ca_id, const struct allocation *allocation,
                          time_t now);

/* Many allocations as the text of one statement. A holder may be in it once. */
void allocation_batch_add(struct buffer *batch, const struct allocation *allocation,
                          const char *gains, const char *loses);

/* Like store_allocation_put() for each. Lock the CA first. */
MUST_USE bool store_allocation_batch(db *database, int64_t ca_id, const struct buffer *batch,
                                     time_t now, struct error *error);

/* Empty if the holder has none. */
MUST_USE bool store_allocation_get(db *database, int64_t ca_id, const char *holder,
                                   struct allocation *allocation, struct error *error);

/* In strcmp() order of holder. */
MUST_USE bool store_allocations(db *database, int64_t ca_id, const struct page *page,
                                struct allocation **allocations, size_t *count,
                                struct error *error);
MUST_USE bool store_allocation_list(db *database, int64_t ca_id, const struct page *page,
                                    json_t **list, struct error *error);
