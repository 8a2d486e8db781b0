/*
 * Documents made by walking a RELAX NG schema, and straying from it now and then. It reads the
 * schema's own text, and shares nothing with the compiled form that is under test.
 */
#pragma once

#include "protocol/xml.h"

struct xml_generator {
    struct arena *arena; /* owns every result */
    const struct xml_element *grammar;
    const struct xml_element *overrides; /* an include element, or NULL */
    uint64_t seed;

    /* If it is set, each value of a datatype passes through it. */
    const char *(*rewrite)(const char *type, const char *value);
};

/* `arena` owns the schema's tree. */
void xml_generator_load(struct xml_generator *generator, const char *path, struct arena *arena);

/* The same seed gives the same document, but for the values that are rewritten. */
const char *xml_generate(struct xml_generator *generator);
