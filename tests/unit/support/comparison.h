/* The score of one of our checks against a library's, over generated inputs. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* A kind of input on which we mean to disagree with the library. */
struct difference {
    const char *name;
    const char *reason; /* an RFC's section, or the peer that needs it */
    size_t count;
};

struct comparison {
    size_t inputs;
    size_t both_accept;
    size_t both_refuse;
};

void comparison_add(struct comparison *comparison, bool ours, bool theirs);

/* Prints the score. Fails unless both accept a fifth of the inputs, and both refuse a fifth. */
void assert_both_verdicts_are_common(const char *subject, const struct comparison *comparison);

/* Prints it. Fails if no input showed it, unless the library is newer than Debian 12's. */
void assert_difference_occurs(const struct difference *difference, bool is_library_newer);
