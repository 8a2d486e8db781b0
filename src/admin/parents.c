#include "admin/groups.h"

const struct operation parent_operations[] = {
    {0},
};
