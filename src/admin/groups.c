#include "admin/groups.h"

const struct operation *const operation_groups[] = {
    status_operations,    installation_operations, ca_operations,         overview_operations,
    parent_operations,    child_operations,        allocation_operations, loss_operations,
    rollover_operations,  offline_operations,      hosted_operations,     roa_operations,
    aspa_operations,      router_operations,       tak_operations,        checklist_operations,
    publisher_operations, repository_operations,   ocsp_operations,       token_operations,
    recovery_operations,  hsm_operations,          inspect_operations,    NULL,
};
