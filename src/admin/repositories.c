#include "admin/groups.h"

const struct operation repository_operations[] = {
    {0},
};
