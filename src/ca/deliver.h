#pragma once

#include "ca/context.h"

MUST_USE bool deliver_objects(struct context *context, int64_t subject, time_t *next,
                              struct error *error);
