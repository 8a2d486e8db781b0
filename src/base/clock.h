/* The one place where time is read, and times and durations as text. */
#pragma once

#include <stdint.h>
#include <time.h>

#include "base/error.h"

#define MINUTE ((time_t)60)
#define HOUR (60 * MINUTE)
#define DAY (24 * HOUR)

/* Call it where a request, job or command starts, and pass the result down. */
time_t clock_now(void);

/* For rehearsals and tests: clock_now() adds the seconds written in this file. NULL turns it off.
 */
void clock_use_offset_file(const char *path);

/* Microseconds on a clock that never steps, for deadlines and latencies. */
int64_t clock_elapsed(void);
void clock_sleep(int64_t microseconds);

/* `time_text(now).text` is YYYY-MM-DDThh:mm:ssZ, and lives to the end of the full expression. */
struct time_text {
    char text[32];
};
struct time_text time_text(time_t time);

/* Reads a date, or a date and time with Z, a UTC offset or neither (UTC). Drops any fraction. */
MUST_USE bool time_parse(const char *text, time_t *time, struct error *error);

/* Reads a count with a unit of s, m, h, d or w, such as "36h". A bare count is seconds. */
MUST_USE bool duration_parse(const char *text, time_t *duration, struct error *error);

static inline time_t time_earlier(time_t a, time_t b)
{
    return a < b ? a : b;
}

static inline time_t time_later(time_t a, time_t b)
{
    return a > b ? a : b;
}
