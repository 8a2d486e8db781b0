/* The record of signed checklists, which are never published. */
#pragma once

#include <jansson.h>

#include "object/x509.h"
#include "store/db.h"

void store_checklist_add(db *database, int64_t ca_id, const struct serial *serial,
                         const char *resources, const json_t *files);

/* Oldest first, from after the one with the serial `after`, if that is not NULL. */
MUST_USE bool store_checklist_list(db *database, int64_t ca_id, const struct serial *after,
                                   int64_t limit, time_t now, json_t **list, struct error *error);
MUST_USE bool store_checklist_issuer(db *database, int64_t ca_id, const struct serial *serial,
                                     struct key_id *issuer, bool *found, struct error *error);
