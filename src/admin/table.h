/* Every operation, by topic. */
#pragma once

#include "admin/call/operation.h"

/* Arrays that each end at an operation with no name. The list ends at NULL. */
extern const struct operation *const operation_groups[];
