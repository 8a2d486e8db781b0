/* Sets of AS numbers and IP addresses, and their algebra. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum family {
    FAMILY_AS,
    FAMILY_IPV4,
    FAMILY_IPV6,
};
#define FAMILY_COUNT 3

__extension__ typedef unsigned __int128 resource_number;

struct range {
    resource_number first;
    resource_number last;
};

/* Canonical: ascending, and neither overlapping nor adjacent. */
struct range_list {
    struct range *items;
    size_t count;
    size_t capacity;
};

/* Zero is the empty set. */
struct resource_set {
    struct range_list family[FAMILY_COUNT];
};

/* Appends in any order. Call resource_set_normalise() before any other use of the set. */
void resource_set_append(struct resource_set *set, enum family family, struct range range);
void resource_set_normalise(struct resource_set *set);

/* Each replaces `*out`, which may be one of the operands. */
void resource_set_all(struct resource_set *out);
void resource_set_copy(const struct resource_set *set, struct resource_set *out);
void resource_set_union(const struct resource_set *a, const struct resource_set *b,
                        struct resource_set *out);
void resource_set_intersect(const struct resource_set *a, const struct resource_set *b,
                            struct resource_set *out);
void resource_set_subtract(const struct resource_set *a, const struct resource_set *b,
                           struct resource_set *out);

bool resource_set_is_empty(const struct resource_set *set);
bool resource_set_equal(const struct resource_set *a, const struct resource_set *b);
bool resource_set_contains(const struct resource_set *outer, const struct resource_set *inner);
bool resource_set_contains_range(const struct resource_set *set, enum family family,
                                 struct range range);

void resource_set_free(struct resource_set *set);
