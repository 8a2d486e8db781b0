/* Signed checklists: RFC 9323. */
#pragma once

#include "base/arena.h"
#include "base/digest.h"
#include "object/signed_object.h"

extern const struct object_type checklist_type;

struct checklist_entry {
    const char *name; /* or NULL */
    struct sha256 hash;
};

struct checklist {
    const struct resource_set *resources;
    struct checklist_entry *entries;
    size_t entry_count;
};

/* The rules of 4.4 for the entries. The error is an ERROR_PEER. */
MUST_USE bool checklist_check(const struct checklist *checklist, struct error *error);

/* Appends the eContent. */
void checklist_build(const struct checklist *checklist, struct buffer *out);

/* Fails, as an ERROR_PEER, if the eContent breaks section 4. The arena owns the result. */
MUST_USE bool checklist_parse(struct bytes content, struct arena *arena,
                              struct checklist *checklist, struct error *error);
