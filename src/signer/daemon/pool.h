/* One-time keys made ahead of need by a thread of low priority. */
#pragma once

#include "signer/daemon/one_time.h"

typedef struct pool pool;

/* Keeps `size` keys ready: in `home`, which is borrowed, or in software if that is NULL. */
MUST_USE bool pool_start(token *home, size_t size, pool **started, struct error *error);
void pool_free(pool *keys);
DEFINE_OWNED(pool, pool_free)

/* If none is ready, the caller's thread makes one. */
MUST_USE bool pool_take(pool *keys, one_time_key **key, struct error *error);

size_t pool_ready(pool *keys);
