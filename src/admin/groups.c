#include "admin/groups.h"

const struct operation *const operation_groups[] = {
    status_operations, installation_operations, ca_operations,
    child_operations,  allocation_operations,   NULL,
};
