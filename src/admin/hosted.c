#include "admin/groups.h"

const struct operation hosted_operations[] = {
    {0},
};
