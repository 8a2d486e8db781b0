/* Manifests: RFC 9286. */
#pragma once

#include "base/digest.h"
#include "object/signed_object.h"

extern const struct object_type manifest_type;

struct manifest_entry {
    const char *name;
    struct sha256 hash;
};

struct manifest_spec {
    uint64_t number;
    time_t this_update;
    time_t next_update;
    const struct manifest_entry *entries;
    size_t entry_count;
};

/* Appends the eContent. */
MUST_USE bool manifest_build(const struct manifest_spec *spec, struct buffer *content,
                             struct error *error);
