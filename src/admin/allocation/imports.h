/* The operations that import allocations, and review an import that the brake holds. */
#pragma once

#include "admin/call/operation.h"

MUST_USE bool import_file(struct call *call, json_t **result, struct error *error);
MUST_USE bool import_list(struct call *call, json_t **result, struct error *error);
MUST_USE bool import_show(struct call *call, json_t **result, struct error *error);
MUST_USE bool import_confirm(struct call *call, json_t **result, struct error *error);
MUST_USE bool import_discard(struct call *call, json_t **result, struct error *error);
