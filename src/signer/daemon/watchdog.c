#include "signer/daemon/watchdog.h"

#include <errno.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "signer/daemon/wait.h"

struct watchdog {
    int64_t patience;
    pthread_t thread;

    pthread_mutex_t mutex;
    pthread_cond_t stopped;
    bool stopping;
    struct watched ring; /* its `newer` is the oldest work, and its `older` the newest */
    struct token_totals totals;
};

static void *keep_watch(void *argument)
{
    watchdog *dog = argument;
    SCOPED(hold) held = hold(&dog->mutex);
    while (!dog->stopping) {
        int64_t now = clock_elapsed();
        const struct watched *oldest = dog->ring.newer;
        int64_t deadline = (oldest == &dog->ring ? now : oldest->since) + dog->patience;
        if (deadline <= now) {
            LOG(ERROR, "stopping", "error", "the token did not return within [signer] deadline");
            _exit(EXIT_FAILURE);
        }
        wait_until(&dog->stopped, &dog->mutex, deadline);
    }
    return NULL;
}

bool watchdog_start(time_t seconds, watchdog **started, struct error *error)
{
    watchdog *dog = allocate(1, sizeof *dog);
    *dog = (watchdog){
        .patience = seconds * SECOND,
        .mutex = PTHREAD_MUTEX_INITIALIZER,
        .stopped = PTHREAD_COND_INITIALIZER,
        .ring = {.older = &dog->ring, .newer = &dog->ring},
    };
    errno = pthread_create(&dog->thread, NULL, keep_watch, dog);
    if (errno == 0) {
        *started = dog;
        return true;
    }
    error_set_errno(error, ERROR_TEMPORARY, "cannot start the watchdog's thread");
    free(dog);
    return false;
}

void watchdog_free(watchdog *dog)
{
    pthread_mutex_lock(&dog->mutex);
    dog->stopping = true;
    pthread_cond_signal(&dog->stopped);
    pthread_mutex_unlock(&dog->mutex);
    pthread_join(dog->thread, NULL);
    free(dog);
}

void watchdog_enter(watchdog *dog, struct watched *work)
{
    SCOPED(hold) held = hold(&dog->mutex);
    *work = (struct watched){clock_elapsed(), dog->ring.older, &dog->ring};
    work->older->newer = work->newer->older = work;
}

void watchdog_leave(watchdog *dog, struct watched *work, bool succeeded)
{
    SCOPED(hold) held = hold(&dog->mutex);
    work->older->newer = work->newer;
    work->newer->older = work->older;
    dog->totals.calls++;
    dog->totals.failures += !succeeded;
    dog->totals.microseconds += (uint64_t)(clock_elapsed() - work->since);
}

struct token_totals watchdog_totals(watchdog *dog)
{
    SCOPED(hold) held = hold(&dog->mutex);
    return dog->totals;
}
