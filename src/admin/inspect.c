#include "admin/groups.h"

const struct operation inspect_operations[] = {
    {0},
};
