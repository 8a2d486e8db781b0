/* What the tests of the XML formats share. `arena` owns every result. */
#pragma once

#include "base/arena.h"

const char *repeated(const char *piece, size_t count, struct arena *arena);

/* `text` with the first `old`, which must be there, replaced. */
const char *replaced(const char *text, const char *old, const char *new, struct arena *arena);

/* From `minimum` to `maximum` characters that are hard on XML, or a valid xsd:token of them. */
const char *awkward_text(uint64_t *seed, size_t minimum, size_t maximum, struct arena *arena);
const char *awkward_token(uint64_t *seed, size_t maximum, struct arena *arena);

/* Both may be NULL. */
void assert_same_text(const char *actual, const char *expected);

/* The verdict of libxml2's own parser and RELAX NG validator. */
bool libxml2_accepts(const char *schema_path, struct bytes xml);

/* The number of files under a folder of the public vectors whose names end in ".xml". */
size_t xml_vector_count(const char *folder);
