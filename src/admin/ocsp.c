#include "admin/groups.h"

const struct operation ocsp_operations[] = {
    {0},
};
