/* The operations, by topic. */
#pragma once

#include "admin/operation.h"

extern const struct operation installation_operations[];
extern const struct operation ca_operations[];
extern const struct operation child_operations[];
extern const struct operation allocation_operations[];
extern const struct operation status_operations[];
extern const struct operation overview_operations[];
extern const struct operation rollover_operations[];
extern const struct operation loss_operations[];
extern const struct operation offline_operations[];
extern const struct operation parent_operations[];
extern const struct operation ocsp_operations[];
extern const struct operation roa_operations[];
extern const struct operation aspa_operations[];
extern const struct operation router_operations[];
extern const struct operation tak_operations[];
extern const struct operation checklist_operations[];
extern const struct operation hosted_operations[];
extern const struct operation inspect_operations[];
extern const struct operation publisher_operations[];
extern const struct operation repository_operations[];
extern const struct operation token_operations[];
extern const struct operation recovery_operations[];
extern const struct operation hsm_operations[];
