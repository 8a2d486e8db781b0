/* Locks that release themselves, and waits that end at a time on clock_elapsed(). */
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/memory.h"

#define MILLISECOND ((int64_t)1000)
#define SECOND (1000 * MILLISECOND)

/* `SCOPED(hold) held = hold(&mutex);` keeps the mutex locked to the end of the scope. */
struct hold {
    pthread_mutex_t *mutex;
};

static inline struct hold hold(pthread_mutex_t *mutex)
{
    pthread_mutex_lock(mutex);
    return (struct hold){mutex};
}

static inline void hold_free(struct hold *held)
{
    pthread_mutex_unlock(held->mutex);
}

/* pthread_cond_wait() that returns false once the deadline has passed. */
static inline bool wait_until(pthread_cond_t *condition, pthread_mutex_t *mutex, int64_t deadline)
{
    struct timespec time = {deadline / SECOND, deadline % SECOND * 1000};
    return pthread_cond_clockwait(condition, mutex, CLOCK_MONOTONIC, &time) == 0;
}
