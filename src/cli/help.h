/* Help text, made from the table of operations. All append to `out`. */
#pragma once

#include "admin/call/operation.h"

/* All commands, or those that start with `noun`. */
void help_commands(const char *noun, struct buffer *out);

void help_usage(const struct operation *operation, struct buffer *out);
void help_operation(const struct operation *operation, struct buffer *out);
