/*
 * The one error convention. A function that can fail returns a must-use bool and takes a
 * struct error last. On failure the error is set, and outputs are still safe to free.
 */
#pragma once

#include <stdbool.h>

#include "base/memory.h"

/* The class alone decides the protocol code, the HTTP status and the exit status. */
enum error_class {
    ERROR_PEER = 1,  /* bytes from outside break a rule */
    ERROR_OPERATOR,  /* the operator's request or set-up cannot be honoured */
    ERROR_MISSING,   /* the operator named something that does not exist */
    ERROR_USAGE,     /* a command was called wrongly */
    ERROR_TEMPORARY, /* database, signer, token, disk or network; says nothing about the request */
    ERROR_BUSY,      /* the peer is past what it may ask for now */
    ERROR_BUG,
};

struct error {
    enum error_class class;
    char text[768]; /* one sentence with no full stop; may quote outside bytes */
    size_t line;    /* if the text starts by naming a line of input, that line; otherwise 0 */
};

PRINTF_LIKE(3) void error_set(struct error *error, enum error_class class, const char *format, ...);

/* Puts "CONTEXT: " before the sentence. */
PRINTF_LIKE(2) void error_prefix(struct error *error, const char *format, ...);

/* `return FAIL(error, ERROR_PEER, "RFC 6492 3.1.2(1d): ...");` */
#define FAIL(error, class, ...) (error_set(error, class, __VA_ARGS__), false)

/* `return FAIL_IN(error, "child %s", handle);` passes a callee's error on, with context. */
#define FAIL_IN(error, ...) (error_prefix(error, __VA_ARGS__), false)

/* Puts "line N: " before the sentence. The second gives the text without that. */
void error_at_line(struct error *error, size_t line);
const char *error_past_line(const struct error *error);

/* Like FAIL, on a line of input. */
#define FAIL_AT_LINE(error, line, class, ...) \
    (error_set(error, class, __VA_ARGS__), error_at_line(error, line), false)

/* Like FAIL, with ": " and strerror(errno) appended. */
#define FAIL_ERRNO(error, class, ...) (error_set_errno(error, class, __VA_ARGS__), false)
PRINTF_LIKE(3)
void error_set_errno(struct error *error, enum error_class class, const char *format, ...);

/* Returns false from the calling function if the call failed. */
#define TRY(call)         \
    do {                  \
        if (!(call))      \
            return false; \
    } while (0)
