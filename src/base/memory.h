/* Allocation that cannot fail, and the one cleanup idiom. */
#pragma once

#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#define MUST_USE __attribute__((warn_unused_result))
#define PRINTF_LIKE(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))
#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

/* `SCOPED(buffer) text = {0};` is a struct buffer on which buffer_free() runs at scope exit. */
#define SCOPED(name) __attribute__((cleanup(name##_free))) struct name

/* `OWNED(X509) x = NULL;` is an X509 * released at scope exit, as DEFINE_OWNED declared. */
#define OWNED(type) __attribute__((cleanup(type##_release_owned))) type *
/* NOLINTBEGIN(bugprone-macro-parentheses): the argument is a type */
#define DEFINE_OWNED(type, release)                                               \
    __attribute__((unused)) static inline void type##_release_owned(type **owned) \
    {                                                                             \
        if (*owned)                                                               \
            release(*owned);                                                      \
    }
/* NOLINTEND(bugprone-macro-parentheses) */

/* Hands an OWNED or SCOPED value out, and leaves the variable empty. */
#define TAKE(variable)                            \
    __extension__({                               \
        __typeof__(variable) taken_ = (variable); \
        (variable) = (__typeof__(variable)){0};   \
        taken_;                                   \
    })

DEFINE_OWNED(char, free)

/* All of these abort when memory runs out: inputs are bounded, and all state is in PostgreSQL. */
__attribute__((noreturn)) void out_of_memory(void);
void *allocate(size_t count, size_t size); /* zeroed */
void *reallocate(void *memory, size_t count, size_t size);
char *string_copy(const char *text);
PRINTF_LIKE(1) char *string_format(const char *format, ...);

/* For library calls that fail only for lack of memory. */
#define NEED(result)                           \
    __extension__({                            \
        __typeof__(result) needed_ = (result); \
        if (!needed_)                          \
            out_of_memory();                   \
        needed_;                               \
    })
