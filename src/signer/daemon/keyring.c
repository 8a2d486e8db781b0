#include "signer/daemon/keyring.h"

#include "signer/daemon/key_cache.h"

#define CACHED_KEYS 131072

struct keyring {
    token *shared;
    key_cache *cache;
};

/* The arguments and results of the jobs below. */
struct task {
    key_cache *cache;
    struct token_key key;
    struct bytes data;
    struct signature *signature;
    bool stale;         /* the key's handle no longer holds */
    struct error cause; /* of the last failure to sign */
};

keyring *keyring_new(token *shared)
{
    keyring *ring = allocate(1, sizeof *ring);
    *ring = (keyring){shared, key_cache_new(CACHED_KEYS)};
    return ring;
}

void keyring_free(keyring *ring)
{
    key_cache_free(ring->cache);
    free(ring);
}

static bool create(struct session *session, void *context, struct error *error)
{
    struct task *task = context;
    TRY(token_key_create(session, task->key.purpose, &task->key, error));
    key_cache_put(task->cache, &task->key);
    return true;
}

bool keyring_create(keyring *ring, enum key_purpose purpose, struct token_key *key,
                    struct error *error)
{
    struct task task = {ring->cache, .key.purpose = purpose};
    TRY(token_run(ring->shared, TOKEN_CHANGE, create, &task, error));
    *key = task.key;
    return true;
}

static bool destroy(struct session *session, void *context, struct error *error)
{
    struct task *task = context;
    bool destroyed = token_key_destroy(session, &task->key.id, error);
    key_cache_forget(task->cache, &task->key.id);
    return destroyed;
}

bool keyring_destroy(keyring *ring, const struct key_id *id, struct error *error)
{
    struct task task = {ring->cache, .key.id = *id};
    return token_run(ring->shared, TOKEN_CHANGE, destroy, &task, error);
}

static bool find(struct session *session, void *context, struct error *error)
{
    struct task *task = context;
    struct token_key found = {0};
    if (!token_key_find(session, &task->key.id, &found, error)) {
        key_cache_forget(task->cache, &task->key.id);
        return false;
    }
    key_cache_put(task->cache, &found);
    if (task->key.purpose && task->key.purpose != found.purpose)
        return FAIL(error, ERROR_TEMPORARY, "its label in the token has changed");
    task->key = found;
    return true;
}

bool keyring_find(keyring *ring, const struct key_id *id, struct token_key *key,
                  struct error *error)
{
    if (key_cache_get(ring->cache, id, key))
        return true;
    struct task task = {ring->cache, .key.id = *id};
    TRY(token_run(ring->shared, TOKEN_SEARCH, find, &task, error));
    *key = task.key;
    return true;
}

static bool sign(struct session *session, void *context, struct error *error)
{
    struct task *task = context;
    if (task->key.login == session->login) {
        if (token_key_sign(session, &task->key, task->data, task->signature, error))
            return true;
        task->cause = *error;
        TRY(session_lost_object(session));
    }
    task->stale = true;
    return FAIL(error, ERROR_TEMPORARY, "%s",
                task->cause.class ? task->cause.text : "the token failed other requests meanwhile");
}

bool keyring_sign(keyring *ring, const struct token_key *key, struct bytes data,
                  struct signature *signature, struct error *error)
{
    struct task task = {.cache = ring->cache, .key = *key, .data = data, .signature = signature};
    if (token_run(ring->shared, TOKEN_USE, sign, &task, error))
        return true;
    return task.stale && token_run(ring->shared, TOKEN_SEARCH, find, &task, error) &&
           token_run(ring->shared, TOKEN_USE, sign, &task, error);
}
