/* Imports that the brake holds. Lock the CA before changing any. */
#pragma once

#include "store/allocations.h"
#include "store/cas.h"

#define HELD_IMPORTS_KEPT 10

struct held_import {
    int64_t id;
    int64_t ca_id;
    const char *code;
    const char *file;
    const char *actor;
    bool merge;
    time_t grace;
    const char *summary; /* a JSON object */
};

/* Sets the id. It replaces one with the same code, and the CA's oldest if there are too many. */
MUST_USE bool store_import_add(db *database, struct held_import *import, time_t now,
                               struct error *error);

/* Adds what allocation_batch_add() has collected. */
MUST_USE bool store_import_batch(db *database, int64_t id, const struct buffer *batch,
                                 struct error *error);

/* The code may be in either case. Fails with ERROR_MISSING. */
MUST_USE bool store_import_find(db *database, const struct ca *ca, const char *code,
                                struct held_import *import, struct error *error);

/* Does nothing if there is none. */
void store_import_remove(db *database, int64_t ca_id, const char *code);

/* What the import would leave its holders with, in strcmp() order. */
MUST_USE bool store_import_allocations(db *database, int64_t id, const struct page *page,
                                       struct allocation **allocations, size_t *count,
                                       struct error *error);

/* Oldest first. */
MUST_USE bool store_import_list(db *database, int64_t ca_id, json_t **list, struct error *error);

/* The entry of the list, with the summary and a page of the differences. */
MUST_USE bool store_import_report(db *database, int64_t id, const struct page *page,
                                  json_t **report, struct error *error);
