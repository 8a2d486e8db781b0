/*
 * Validation against the RELAX NG schemas in this folder.
 *
 * libxml2's validator is not used: it passes text that is not base64, does not say which attribute
 * is missing or why a value is wrong, and costs more than a signature on a large response.
 * tests/unit/protocol/test_schema_differences.c compares the two, and names each difference.
 *
 * A schema may use grammar, start, define, ref, include, element, attribute, group, choice,
 * optional, zeroOrMore, empty, value and data. It must not be recursive, and the first item of each
 * branch must tell it from the others.
 */
#pragma once

#include "protocol/xml.h"

/* `static struct xml_schema schema = {.path = "src/protocol/updown.rng"};` compiles on first use.
 */
struct xml_schema {
    const char *path;
    const struct xml_pattern *_Atomic start;
    struct arena arena;
};

/* The error starts "line N: " and names the element or attribute at fault. */
MUST_USE bool xml_validate(struct xml_schema *schema, const struct xml_element *root,
                           struct error *error);
