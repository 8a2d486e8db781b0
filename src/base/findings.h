/* The rules that an object breaks, in the order in which the RFC states them. Zero is none. */
#pragma once

#include "base/error.h"

struct finding {
    const char *rule; /* a literal, such as "RFC 6487 4.8.2" */
    char *text;
};

struct findings {
    struct finding *items;
    size_t count;
};

/* Keeps the first LIMIT_FINDINGS and drops the rest. */
PRINTF_LIKE(3)
void findings_add(struct findings *findings, const char *rule, const char *format, ...);

/* True if there are none; otherwise an ERROR_PEER that states the first. */
MUST_USE bool findings_pass(const struct findings *findings, struct error *error);
void findings_free(struct findings *findings);
