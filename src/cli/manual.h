/* hawser(1), made from the table of operations. */
#pragma once

#include "base/buffer.h"

/* Appends the page, in roff. */
void manual_write(struct buffer *out);
