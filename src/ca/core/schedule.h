/* When things expire, renew and retry. Pure. */
#pragma once

#include <stdint.h>
#include <time.h>

struct term {
    time_t not_after;
    time_t renew_at; /* when `not_after` next moves; always after `now` */
};

/*
 * A certificate's notAfter, which holds still until a quarter of `lifetime` is left and then steps.
 * Steps count from `origin`, so children that enrolled apart renew apart.
 */
struct term schedule_term(time_t origin, time_t lifetime, time_t now);

/* Seconds to wait after the given number of failures in a row: from one second to ten minutes. */
time_t schedule_backoff(int64_t attempts);
