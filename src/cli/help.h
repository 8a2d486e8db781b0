/* Help text, made from the table of operations. All append to `out`. */
#pragma once

#include "admin/call/operation.h"

/* All commands, or those that start with `noun`. */
void help_commands(const char *noun, struct buffer *out);

void help_usage(const struct operation *operation, struct buffer *out);
void help_operation(const struct operation *operation, struct buffer *out);

/* Parts that the man page shares: "--limit N", "ca list [--limit N]", and who may run it how. */
char *help_spelling(const struct parameter *parameter);
void help_synopsis(const struct operation *operation, struct buffer *out);
void help_bounds(const struct operation *operation, struct buffer *out);
