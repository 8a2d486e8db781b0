/* Any operation's result, laid out for people. */
#pragma once

#include "admin/call/operation.h"

/* Fields become "name: value" lines and lists become tables. Control characters are escaped. */
void render(json_t *result, struct buffer *out);
