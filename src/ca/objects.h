#pragma once

#include "ca/context.h"

MUST_USE bool objects_align(struct context *context, int64_t subject, time_t *next,
                            struct error *error);
