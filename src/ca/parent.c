#include "ca/parent.h"

bool parent_poll(struct context *context, int64_t subject, time_t *next, struct error *error)
{
    (void)context;
    (void)subject;
    (void)error;
    *next = 0;
    return true;
}
