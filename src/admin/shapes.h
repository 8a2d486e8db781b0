/* The shapes that several operations' results share, and any shape as JSON Schema. */
#pragma once

#include <jansson.h>

/* Both give a new reference. A shared shape is referred to as #/components/schemas/NAME. */
json_t *shape_schema(const char *shape);
json_t *shape_shared_schemas(void);
