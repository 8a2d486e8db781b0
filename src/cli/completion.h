/* What a shell should offer, made from the table of operations. */
#pragma once

#include "base/buffer.h"

/*
 * `words` follow "hawser", and the last is unfinished. Appends the line "files" or "directories",
 * or else the line "words" and a line for each that fits.
 */
void completion_write(int count, char **words, struct buffer *out);
