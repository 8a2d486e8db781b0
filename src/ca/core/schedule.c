#include "ca/core/schedule.h"

#include "base/clock.h"

struct term schedule_term(time_t origin, time_t lifetime, time_t now)
{
    time_t period = time_later(lifetime - lifetime / 4, 1);
    time_t start = origin + time_later(now - origin, 0) / period * period;
    return (struct term){.not_after = start + lifetime, .renew_at = start + period};
}

time_t schedule_backoff(int64_t attempts)
{
    return attempts > 10 ? 10 * MINUTE : (time_t)1 << time_later(attempts - 1, 0);
}
