/* How a file's holdings differ from a CA's allocations, in constant memory. */
#pragma once

#include "ca/context.h"
#include "resource/holdings.h"
#include "store/allocations.h"

/* One holder whose allocation differs. What it lacks on either side is empty. */
struct difference {
    const struct allocation *before;
    const struct allocation *after;
};

/* The arena is rewound after each call. */
typedef bool difference_visitor(struct context *context, const struct difference *difference,
                                void *argument, struct error *error);

/* Visits each difference in order of holder. The visitor may change that holder's allocation. */
MUST_USE bool difference_each(struct context *context, int64_t ca_id, const holdings *all,
                              difference_visitor *visit, void *argument, struct error *error);
