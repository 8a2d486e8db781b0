/* What every unit test needs: cmocka, error assertions, seeded numbers and the public vectors. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/buffer.h"
#include "base/error.h"

/* Both expect a `struct error error` in scope, which the call fills. */
#define assert_ok(call)                            \
    do {                                           \
        if (!(call))                               \
            fail_msg("%s: %s", #call, error.text); \
    } while (0)
#define assert_refused(call, words)                                   \
    do {                                                              \
        if (call)                                                     \
            fail_msg("%s succeeded; expected \"%s\"", #call, words);  \
        if (!strstr(error.text, words))                               \
            fail_msg("expected \"%s\" in \"%s\"", words, error.text); \
    } while (0)

/* The next number of a repeatable sequence. */
uint64_t seeded_next(uint64_t *state);

/*
 * The path of `name` under $HAWSER_VECTORS, valid until the next call. Without that folder the test
 * is skipped, or fails if $CI is set, so call it before allocating.
 */
const char *vector_path(const char *name);
void vector_read(const char *name, struct buffer *out);
