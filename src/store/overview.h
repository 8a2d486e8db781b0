/* Views across CAs: what needs attention, the tree, and who holds what. */
#pragma once

#include <jansson.h>

#include "resource/text.h"
#include "store/db.h"

struct attention_query {
    int64_t ca_id;    /* 0 for all */
    const char *kind; /* NULL for all */
    time_t now;
    time_t silence; /* a child that has sent nothing for this long is silent */
    int64_t limit;  /* of each kind */
};

/* Gravest first. The list ends at NULL. */
extern const char *const attention_kinds[];

/* Each entry has the `total` of its kind. */
MUST_USE bool store_attention(db *database, const struct attention_query *query, json_t **list,
                              struct error *error);

/* Every CA that is a root or has children, and the first `leaves` others of each parent. */
MUST_USE bool store_ca_tree(db *database, int64_t leaves, json_t **list, struct error *error);

/* A handle that has an allocation, or is a child, or both. */
struct holder_row {
    int64_t ca_id;
    const char *ca;
    const char *handle;
    struct resource_text resources;
};

struct holder_query {
    int64_t ca_id;      /* 0 for all */
    const char *search; /* only handles that start with this */
    int64_t after_ca_id;
    const char *after;
    bool families[FAMILY_COUNT]; /* if any is set: only who holds some, and only that text */
    int64_t limit;
};

/* In order of CA id and handle. */
MUST_USE bool store_holder_rows(db *database, const struct holder_query *query,
                                struct holder_row **holders, size_t *count, struct error *error);

/* `*local_ca` is NULL unless the holder is enrolled as a CA of this installation. */
MUST_USE bool store_holder_enrolment(db *database, const struct holder_row *holder, bool *enrolled,
                                     const char **local_ca, struct error *error);
