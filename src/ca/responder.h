#pragma once

#include "ca/context.h"

#define JOB_RESPONDER "responder"

MUST_USE bool responder_renew(struct context *context, int64_t subject, time_t *next,
                              struct error *error);
