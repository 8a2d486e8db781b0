#include "ca/responder.h"

bool responder_renew(struct context *context, int64_t subject, time_t *next, struct error *error)
{
    (void)context;
    (void)subject;
    (void)error;
    *next = 0;
    return true;
}
