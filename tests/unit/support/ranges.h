/* Resource sets for tests: made from text or at random, and compared as text. */
#pragma once

#include "support/unit.h"

#include "resource/set.h"

/* The set that mixed text stands for. */
struct resource_set ranges_parse(const char *text);

/* A range whose ends are often round numbers or the ends of the number space. */
struct range ranges_random_one(uint64_t *seed, enum family family);

/* A few such ranges in each family, or none. */
struct resource_set ranges_random(uint64_t *seed);

void assert_ranges(const struct resource_set *set, const char *canonical_text);
void assert_same_ranges(const struct resource_set *a, const struct resource_set *b);
