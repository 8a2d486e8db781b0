#include "signer/daemon/key_cache.h"

#include "signer/daemon/wait.h"

struct entry {
    struct token_key key;
    struct entry *next; /* in its bucket */
};

struct key_cache {
    pthread_mutex_t mutex;
    uint32_t capacity;
    uint32_t turn; /* the entry to fill next */
    struct entry *entries;
    struct entry **buckets;
};

key_cache *key_cache_new(uint32_t capacity)
{
    key_cache *cache = allocate(1, sizeof *cache);
    *cache = (key_cache){
        .mutex = PTHREAD_MUTEX_INITIALIZER,
        .capacity = capacity,
        .entries = allocate(capacity, sizeof(struct entry)),
        .buckets = allocate(capacity, sizeof(struct entry *)),
    };
    return cache;
}

void key_cache_free(key_cache *cache)
{
    free(cache->entries);
    free(cache->buckets);
    free(cache);
}

/* The link that points to the key's entry, or the empty one at the end of its bucket. */
static struct entry **link_to(key_cache *cache, const struct key_id *id)
{
    uint32_t hash; /* an identifier is a hash already */
    memcpy(&hash, id->bytes, sizeof hash);
    struct entry **link = &cache->buckets[hash % cache->capacity];
    while (*link && !key_id_equal(&(*link)->key.id, id))
        link = &(*link)->next;
    return link;
}

bool key_cache_get(key_cache *cache, const struct key_id *id, struct token_key *key)
{
    SCOPED(hold) held = hold(&cache->mutex);
    const struct entry *entry = *link_to(cache, id);
    if (entry)
        *key = entry->key;
    return entry != NULL;
}

void key_cache_put(key_cache *cache, const struct token_key *key)
{
    SCOPED(hold) held = hold(&cache->mutex);
    struct entry *entry = *link_to(cache, &key->id);
    if (!entry) {
        entry = &cache->entries[cache->turn];
        cache->turn = (cache->turn + 1) % cache->capacity;
        struct entry **old = link_to(cache, &entry->key.id);
        if (*old == entry)
            *old = entry->next;
        entry->next = NULL;
        *link_to(cache, &key->id) = entry;
    }
    entry->key = *key;
}

void key_cache_forget(key_cache *cache, const struct key_id *id)
{
    SCOPED(hold) held = hold(&cache->mutex);
    struct entry **link = link_to(cache, id);
    if (*link)
        *link = (*link)->next;
}
