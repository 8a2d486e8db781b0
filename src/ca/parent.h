#pragma once

#include "ca/context.h"

MUST_USE bool parent_poll(struct context *context, int64_t subject, time_t *next,
                          struct error *error);
