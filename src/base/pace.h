/*
 * Long work in short turns, with a rest as long as each turn. A low priority is not enough: it
 * reaches neither PostgreSQL's part of the work nor the disk's.
 */
#pragma once

#include <stdint.h>

/* In microseconds. */
#define PACE_TURN 500
#define PACE_LONGEST_REST 20000

/* Zero never rests. */
struct pace {
    int64_t allowance; /* microseconds of rest that are left */
    int64_t since;     /* the start of this turn, by clock_elapsed() */
};

struct pace pace_start(int64_t allowance);

/* Takes the rest that is due at `now` out of the allowance, and returns it. */
int64_t pace_due(struct pace *pace, int64_t now);

/* Call it often. It sleeps if the turn is over. */
void pace_rest(struct pace *pace);
