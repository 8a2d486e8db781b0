/* Resources that a holder has lost on the record, and keeps in its certificates for a while. */
#pragma once

#include <jansson.h>

#include "store/db.h"
#include "store/page.h"

#define JOB_GRACE "grace"

struct grace {
    int64_t id;
    int64_t ca_id;
    const char *holder;
    const char *resources;
    time_t until; /* 0 until a transfer's receiver has been published */
    time_t period;
    const char *receiver; /* NULL unless it is a transfer */
    bool confirmed;       /* an operator has released the brake for this loss */
};

/*
 * Records it if the holder is a child, with the job that sees it through. One that ends now keeps
 * nothing, and only records that the loss is confirmed. Lock the CA first.
 */
void store_grace_add(db *database, const struct grace *grace, time_t now);

/* Locks the row. */
MUST_USE bool store_grace_get(db *database, int64_t id, struct grace *grace, bool *found,
                              struct error *error);
void store_grace_set_end(db *database, int64_t id, time_t until);
void store_grace_remove(db *database, int64_t id);

/* Ends all of a holder's, and counts them. */
MUST_USE bool store_graces_end(db *database, int64_t ca_id, const char *holder, time_t now,
                               int64_t *count, struct error *error);

/* Those that have not ended. The page's limit counts holders. */
MUST_USE bool store_grace_list(db *database, int64_t ca_id, const struct page *page, time_t now,
                               json_t **list, struct error *error);
