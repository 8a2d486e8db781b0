#include "signer/daemon/pool.h"

#include <errno.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "signer/daemon/wait.h"

/* A tenth of a busy core. With less, a stop would wait seconds for the key being made. */
#define NICENESS 10

struct pool {
    token *home;
    size_t size;
    pthread_t filler;

    pthread_mutex_t mutex;
    pthread_cond_t changed;
    bool stopping;
    one_time_key **ready; /* oldest first */
    size_t count;
};

/* With the mutex held. The keys of a login are lost together, and freeing them calls no token. */
static void drop_lost(pool *keys)
{
    size_t lost = 0;
    while (lost < keys->count && one_time_key_is_lost(keys->ready[lost]))
        one_time_key_free(keys->ready[lost++]);
    if (lost == 0)
        return;
    keys->count -= lost;
    memmove(keys->ready, keys->ready + lost, keys->count * sizeof(one_time_key *));
    pthread_cond_signal(&keys->changed);
}

/* False if the pool is stopping. */
static bool wait_for_room(pool *keys, int64_t not_before)
{
    SCOPED(hold) held = hold(&keys->mutex);
    while (!keys->stopping && (keys->count == keys->size || clock_elapsed() < not_before)) {
        wait_until(&keys->changed, &keys->mutex, clock_elapsed() + SECOND);
        drop_lost(keys);
    }
    return !keys->stopping;
}

static void *fill(void *context)
{
    pool *keys = context;
    /* On Linux this holds for one thread. In a module, it would stall those who need its locks. */
    if (!keys->home)
        (void)setpriority(PRIO_PROCESS, (id_t)gettid(),
                          getpriority(PRIO_PROCESS, (id_t)gettid()) + NICENESS);

    for (int64_t retry_at = 0; wait_for_room(keys, retry_at);) {
        one_time_key *key = NULL;
        struct error error;
        if (one_time_key_create(keys->home, TOKEN_BACKGROUND, &key, &error)) {
            SCOPED(hold) held = hold(&keys->mutex);
            keys->ready[keys->count++] = key;
            retry_at = 0;
            continue;
        }
        if (retry_at == 0)
            LOG(WARNING, "cannot fill the pool", "error", error.text);
        retry_at = clock_elapsed() + SECOND;
    }
    return NULL;
}

bool pool_start(token *home, size_t size, pool **started, struct error *error)
{
    pool *keys = allocate(1, sizeof *keys);
    *keys = (pool){
        .home = home,
        .size = size,
        .mutex = PTHREAD_MUTEX_INITIALIZER,
        .changed = PTHREAD_COND_INITIALIZER,
        .ready = allocate(size, sizeof(one_time_key *)),
    };
    errno = pthread_create(&keys->filler, NULL, fill, keys);
    if (errno == 0) {
        *started = keys;
        return true;
    }
    error_set_errno(error, ERROR_TEMPORARY, "cannot start the pool's thread");
    free(keys->ready);
    free(keys);
    return false;
}

void pool_free(pool *keys)
{
    pthread_mutex_lock(&keys->mutex);
    keys->stopping = true;
    pthread_cond_signal(&keys->changed);
    pthread_mutex_unlock(&keys->mutex);
    pthread_join(keys->filler, NULL);
    while (keys->count)
        one_time_key_free(keys->ready[--keys->count]);
    free(keys->ready);
    free(keys);
}

static one_time_key *take_ready(pool *keys)
{
    SCOPED(hold) held = hold(&keys->mutex);
    drop_lost(keys);
    pthread_cond_signal(&keys->changed);
    return keys->count ? keys->ready[--keys->count] : NULL;
}

bool pool_take(pool *keys, one_time_key **key, struct error *error)
{
    *key = take_ready(keys);
    return *key || one_time_key_create(keys->home, TOKEN_CHANGE, key, error);
}

size_t pool_ready(pool *keys)
{
    SCOPED(hold) held = hold(&keys->mutex);
    drop_lost(keys);
    return keys->count;
}
