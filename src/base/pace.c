#include "base/pace.h"

#include "base/clock.h"

struct pace pace_start(int64_t allowance)
{
    return (struct pace){allowance, clock_elapsed()};
}

int64_t pace_due(struct pace *pace, int64_t now)
{
    int64_t worked = now - pace->since;
    if (worked < PACE_TURN)
        return 0;
    int64_t rest = time_earlier(time_earlier(worked, PACE_LONGEST_REST), pace->allowance);
    pace->allowance -= rest;
    return rest;
}

void pace_rest(struct pace *pace)
{
    int64_t rest = pace->allowance ? pace_due(pace, clock_elapsed()) : 0;
    if (rest) {
        clock_sleep(rest);
        pace->since = clock_elapsed();
    }
}
