/* The table of operations as JSON. Both give a new reference. */
#pragma once

#include <jansson.h>

#define API_PREFIX "/api/v1"

/* The API, in OpenAPI 3.1. */
json_t *openapi_description(void);

/* The commands in the same terms, including those with no route. */
json_t *openapi_commands(void);
