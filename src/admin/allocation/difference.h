/* How a file's holdings differ from a CA's allocations, in constant memory. */
#pragma once

#include "ca/core/context.h"
#include "resource/holdings.h"
#include "store/allocations.h"

/* One holder. What it lacks on either side is empty. */
struct difference {
    const struct allocation *before;
    const struct allocation *after;
    bool named; /* by the file */
    bool differs;
};

/* The arena is rewound after each call. */
typedef bool difference_visitor(struct context *context, const struct difference *difference,
                                void *argument, struct error *error);

/*
 * Visits the holders of both sides, in order. With `merge`, one that the file does not name stays
 * as it is. The visitor may change the allocations of holders that it has seen.
 */
MUST_USE bool difference_each(struct context *context, int64_t ca_id, const holdings *all,
                              bool merge, difference_visitor *visit, void *argument,
                              struct error *error);

/* As mixed text, which the arena owns. */
struct shift {
    const char *gains;
    const char *loses;
};

MUST_USE bool difference_shift(struct context *context, const struct difference *difference,
                               struct shift *shift, struct error *error);
