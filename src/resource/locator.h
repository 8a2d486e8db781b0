/* Finds which of many sets contains a range. */
#pragma once

#include "resource/set.h"

/* Zero is empty. */
struct locator {
    struct located *items;
    size_t count;
    size_t capacity;
};

void locator_add(struct locator *locator, const struct resource_set *set, size_t owner);

/* Call once, after the last set and before any search. */
void locator_finish(struct locator *locator);

/* Of several, the one whose own range is narrowest, and then the lowest owner. */
bool locator_find(const struct locator *locator, enum family family, struct range range,
                  size_t *owner);
void locator_free(struct locator *locator);
