/* The three number spaces, and ranges that are prefixes. */
#pragma once

#include <stdint.h>

#include "resource/set.h"

/* 32 or 128. */
unsigned family_width(enum family family);
resource_number family_maximum(enum family family);

/* The prefix of `length` bits, at most the family's width, that holds `address`. */
struct range range_of_prefix(enum family family, resource_number address, unsigned length);

/* The length of the prefix that is exactly `range`, or -1 if there is none. */
int range_prefix_length(enum family family, struct range range);

/* A number as `size` bytes, at most 16, in network order. */
void resource_number_store(resource_number number, uint8_t *bytes, size_t size);
resource_number resource_number_load(const uint8_t *bytes, size_t size);
