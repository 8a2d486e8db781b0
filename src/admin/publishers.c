#include "admin/groups.h"

const struct operation publisher_operations[] = {
    {0},
};
