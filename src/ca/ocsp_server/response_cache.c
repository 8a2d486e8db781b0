#include "ca/ocsp_server/response_cache.h"

#include <pthread.h>

#include "base/clock.h"

#define SLOTS 16384
#define WAYS 16 /* slots that a key may take, so that two busy keys do not evict each other */
#define MOST_BYTES ((size_t)16 << 20)

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static struct slot {
    struct sha256 key;
    struct ocsp_reply reply;
} slots[SLOTS];
static size_t bytes_held;
static size_t next_victim;

static int64_t signing;
static int64_t spent_until; /* on clock_elapsed(); the budget is whole once this has passed */

void ocsp_reply_free(struct ocsp_reply *reply)
{
    buffer_free(&reply->der);
    *reply = (struct ocsp_reply){0};
}

static void copy(const struct ocsp_reply *from, struct ocsp_reply *to)
{
    *to = (struct ocsp_reply){{0}, from->this_update, from->next_update};
    buffer_add(&to->der, buffer_bytes(&from->der));
}

static bool holds(const struct slot *slot, const struct sha256 *key)
{
    return slot->reply.der.size && memcmp(&slot->key, key, sizeof *key) == 0;
}

/* With the lock held: the key's slot, or else the oldest that it may take. Empty is oldest. */
static struct slot *slot_of(const struct sha256 *key)
{
    struct slot *set = &slots[((size_t)key->bytes[0] << 8 | key->bytes[1]) * WAYS % SLOTS];
    struct slot *oldest = set;
    for (struct slot *slot = set; slot < set + WAYS; slot++) {
        if (holds(slot, key))
            return slot;
        if (slot->reply.this_update < oldest->reply.this_update)
            oldest = slot;
    }
    return oldest;
}

bool ocsp_cache_get(const struct sha256 *key, struct ocsp_reply *reply)
{
    pthread_mutex_lock(&lock);
    const struct slot *slot = slot_of(key);
    bool found = holds(slot, key);
    if (found)
        copy(&slot->reply, reply);
    pthread_mutex_unlock(&lock);
    return found;
}

static void empty(struct slot *slot)
{
    bytes_held -= slot->reply.der.size;
    ocsp_reply_free(&slot->reply);
}

void ocsp_cache_put(const struct sha256 *key, const struct ocsp_reply *reply)
{
    pthread_mutex_lock(&lock);
    struct slot *slot = slot_of(key);
    empty(slot);
    while (bytes_held > MOST_BYTES)
        empty(&slots[next_victim++ % SLOTS]);
    slot->key = *key;
    copy(reply, &slot->reply);
    bytes_held += reply->der.size;
    pthread_mutex_unlock(&lock);
}

bool ocsp_budget_take(const struct config *config)
{
    const int64_t second = 1000000;
    int64_t rate = config->ocsp_signatures_per_second;
    int64_t now = clock_elapsed();
    pthread_mutex_lock(&lock);
    int64_t until = time_later(spent_until, now) + (rate ? second / rate : 2 * second);
    bool allowed = until <= now + second && signing < time_later(config->worker_threads / 2, 1);
    if (allowed) {
        spent_until = until;
        signing++;
    }
    pthread_mutex_unlock(&lock);
    return allowed;
}

void ocsp_budget_return(void)
{
    pthread_mutex_lock(&lock);
    signing--;
    pthread_mutex_unlock(&lock);
}
