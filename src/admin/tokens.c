#include "admin/groups.h"

const struct operation token_operations[] = {
    {0},
};
