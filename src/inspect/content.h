/* What an inspected file says, as JSON. */
#pragma once

#include "base/json.h"
#include "inspect/file.h"

/* Sets "type" in `result`, and the fields of that type as far as the file can be read. */
void inspect_describe(const struct inspected *file, const struct certificate *issuer,
                      struct arena *arena, json_t *result);

/* A new string: the canonical text of the set. */
json_t *inspect_resources_json(const struct resource_set *resources);
