/* A RELAX NG schema in compiled form. */
#pragma once

#include "protocol/xml.h"

enum xml_pattern_kind {
    PATTERN_ELEMENT,
    PATTERN_ATTRIBUTE,
    PATTERN_GROUP,
    PATTERN_CHOICE,
    PATTERN_OPTIONAL,
    PATTERN_ZERO_OR_MORE,
    PATTERN_EMPTY,
    PATTERN_VALUE,
    PATTERN_DATA,
};

struct xml_pattern {
    enum xml_pattern_kind kind;
    struct xml_name name;            /* element, attribute */
    const char *value;               /* value */
    const struct xml_datatype *type; /* data */
    const struct xml_pattern *parts; /* of an attribute: one value or data */
    const struct xml_pattern *next;
};

/* Compiles an embedded schema. Aborts on one that it does not support. Not for two threads at once.
 */
const struct xml_pattern *xml_pattern_compile(const char *path, struct arena *arena);
