/* A whole certification path in a copy of a repository: RFC 6487 7.2 and RFC 9286 6. */
#pragma once

#include "base/json.h"
#include "inspect/rules.h"

struct inspect_path {
    const struct inspection *inspection;
    int folder;
    struct inspected *anchor; /* a TAL or a certificate */
    struct inspected *issuer; /* the last CA certificate, or NULL to look for it */
    json_t *steps;            /* gets the CA certificates, from the trust anchor down */
    json_t *findings;         /* gets the rules that any file on the way breaks */
};

/* Judges `file` too. Replaces "inherit" in the CA certificates by what they inherit. */
void inspect_path(const struct inspect_path *path, struct inspected *file);

/* Appends each finding to the array `out`, as one about `file`. */
void inspect_report(const struct findings *findings, const char *file, json_t *out);
