#include "admin/groups.h"

const struct operation roa_operations[] = {
    {0},
};
