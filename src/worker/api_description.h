/* The API in OpenAPI 3.1, made from the table of operations and api_results.c. */
#pragma once

#include "base/json.h"

json_t *api_description(void);
