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

/* Appends the eContent. Fails only on a time that cannot be written; the lint judges the rest. */
MUST_USE bool manifest_build(const struct manifest_spec *spec, struct buffer *content,
                             struct error *error);

/* Owns its entries and their names. */
struct manifest {
    struct serial number;
    time_t this_update;
    time_t next_update;
    struct manifest_entry *entries;
    size_t entry_count;
    struct buffer names;
};

/* Reads the eContent. Fails unless it is DER of version 0 with SHA-256 hashes and valid names. */
MUST_USE bool manifest_parse(struct bytes content, struct manifest *manifest, struct error *error);

/* The same with every fault. Goes on where it can, and returns whether it read it all. */
bool manifest_read(struct bytes content, struct manifest *manifest, struct findings *findings);
void manifest_free(struct manifest *manifest);
