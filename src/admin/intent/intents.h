/* What the operations on ROAs, ASPAs, router keys, TAKs and checklists share. */
#pragma once

#include "admin/call/operation.h"
#include "ca/intent/issuers.h"
#include "store/intents.h"

#define INTENT_PAGE_OPTIONS                                      \
    OPTION("search", "TEXT", "only names that start with TEXT"), \
        AFTER_OPTION("NAME", "only names after NAME"), LIMIT_OPTION

/* A parameter that is a number of at most `size` bytes, with or without colons. */
MUST_USE bool call_hexadecimal(const struct call *call, const char *name, uint8_t *bytes,
                               size_t size, struct error *error);

/* Fails, saying why, for a CA that is offline. */
MUST_USE bool intent_issuers(struct context *context, const struct ca *ca, struct issuers *issuers,
                             struct error *error);

/* The text of a set of one range. The arena owns it. */
const char *intent_resource(struct context *context, enum family family, struct range range);

/* Both act on the call's CA. The result is `detail`, with what came of it. */
MUST_USE bool intent_add(struct call *call, const struct intent *intent, json_t *detail,
                         json_t **result, struct error *error);

/* An ERROR_MISSING, that calls it `what`, if the CA has no such intent. */
MUST_USE bool intent_remove(struct call *call, const char *kind, const char *name, const char *what,
                            json_t **result, struct error *error);
MUST_USE bool intent_list(struct call *call, const char *kind, json_t **result,
                          struct error *error);
