/* Conforming certificates: test key 0 is a trust anchor, and certifies test key 1. */
#pragma once

#include "object/certificate.h"

#define SPECIMEN_START ((time_t)1735689600) /* 2025-01-01 */
#define SPECIMEN_END ((time_t)1767225600)   /* 2026-01-01 */

struct specimen {
    struct certificate_spec spec;
    struct resource_set resources;
    struct buffer sia;
    struct buffer der;
    struct certificate certificate;
};

/* Fills `spec`, which a test may change. `resources` is mixed text, or NULL to inherit. */
void specimen_describe(struct specimen *specimen, enum certificate_kind kind,
                       const char *resources);

/* Builds, signs and parses it. */
void specimen_issue(struct specimen *specimen);

/* Both steps. */
void specimen_make(struct specimen *specimen, enum certificate_kind kind, const char *resources);
void specimen_free(struct specimen *specimen);
