/* API tokens, and the results of writes that their bearers may send again. */
#pragma once

#include <jansson.h>

#include "base/digest.h"
#include "store/db.h"
#include "store/page.h"

struct api_token {
    int64_t id;
    const char *name;
    const char *role;
    const char *ca; /* the handle of the one CA that it is for, or NULL */
    time_t expires_at;
};

/* Fails with a sentence for the operator if the name is taken. */
MUST_USE bool store_token_add(db *database, const struct api_token *token,
                              const struct sha256 *hash, time_t now, struct error *error);

/* Finds only one that is neither expired nor revoked. */
MUST_USE bool store_token_find(db *database, const struct sha256 *hash, time_t now,
                               struct api_token *token, bool *found, struct error *error);
MUST_USE bool store_token_revoke(db *database, const char *name, time_t now, struct error *error);
MUST_USE bool store_token_list(db *database, const struct page *page, json_t **list,
                               struct error *error);

struct retry {
    int64_t token_id;
    const char *key;
    struct sha256 request;
};

/*
 * Claims the key until the transaction ends, after waiting for any other claim. `*result` is a new
 * reference if the request was already done, and otherwise NULL. Another request's key is refused.
 */
MUST_USE bool store_retry_claim(db *database, const struct retry *retry, time_t now,
                                json_t **result, struct error *error);
void store_retry_finish(db *database, const struct retry *retry, const json_t *result);
