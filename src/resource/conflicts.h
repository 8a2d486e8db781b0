/* Rows that give one resource to two holders, or a resource that the CA does not have. */
#pragma once

#include <stdint.h>

#include "resource/holdings.h"

#define CONFLICTS_KEPT 100

/* All are counted, and the first are kept. */
struct overlap {
    struct holding row; /* its range is what the two share */
    char *other;
    size_t other_line; /* zero for a holder outside the rows */
};

struct conflicts {
    const holdings *all;
    uint32_t *order; /* row numbers, by family and first number */
    uint32_t *reach; /* for each place in `order`, the row so far that ends last */

    struct overlap overlaps[CONFLICTS_KEPT];
    size_t overlap_count;
    struct holding outside[CONFLICTS_KEPT];
    size_t outside_count;
};

/*
 * Examines `all`, which it borrows. A row is an overlap once, against one row that starts no later,
 * so every shared resource is in some overlap, though not every pair of holders is.
 */
void conflicts_find(struct conflicts *conflicts, const holdings *all,
                    const struct resource_set *held);

/* Adds the overlaps with a holder that has no row. */
void conflicts_add_other(struct conflicts *conflicts, const char *holder,
                         const struct resource_set *set);

void conflicts_free(struct conflicts *conflicts);
