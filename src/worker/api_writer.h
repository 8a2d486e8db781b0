/*
 * A write may be long and may restart its context, so it gets one of its own. Connecting to the
 * database costs several times a small write, so a process keeps one for the next.
 */
#pragma once

#include "ca/core/context.h"

typedef struct api_writer {
    struct context context;
    int64_t opened_at;
} api_writer;

api_writer *api_writer_take(const struct config *config);
void api_writer_return(api_writer *writer);
DEFINE_OWNED(api_writer, api_writer_return)
