/* What is known about keys in the token, so that a signature costs no search. Thread-safe. */
#pragma once

#include "signer/daemon/token_key.h"

typedef struct key_cache key_cache;

/* Holds up to `capacity` keys, then replaces them in turn. Unused room takes no memory. */
key_cache *key_cache_new(uint32_t capacity);
void key_cache_free(key_cache *cache);
DEFINE_OWNED(key_cache, key_cache_free)

MUST_USE bool key_cache_get(key_cache *cache, const struct key_id *id, struct token_key *key);
void key_cache_put(key_cache *cache, const struct token_key *key);
void key_cache_forget(key_cache *cache, const struct key_id *id);
