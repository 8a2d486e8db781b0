#include "ca/deliver.h"

bool deliver_objects(struct context *context, int64_t subject, time_t *next, struct error *error)
{
    (void)context;
    (void)subject;
    (void)error;
    *next = 0;
    return true;
}
