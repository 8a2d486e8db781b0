#include "admin/table.h"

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
extern const struct operation about_operations[];

const struct operation *const operation_groups[] = {
    status_operations,
    installation_operations,
    ca_operations,
    overview_operations,
    parent_operations,
    child_operations,
    allocation_operations,
    loss_operations,
    rollover_operations,
    offline_operations,
    hosted_operations,
    roa_operations,
    aspa_operations,
    router_operations,
    tak_operations,
    checklist_operations,
    publisher_operations,
    repository_operations,
    ocsp_operations,
    token_operations,
    recovery_operations,
    hsm_operations,
    inspect_operations,
    about_operations,
    NULL,
};
