/* The operations, by topic. */
#pragma once

#include "admin/operation.h"

extern const struct operation installation_operations[];
extern const struct operation ca_operations[];
extern const struct operation child_operations[];
extern const struct operation allocation_operations[];
extern const struct operation status_operations[];
