#include "base/error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>

/* Arguments may point into the error itself, so the sentence is put together aside. */
__attribute__((format(printf, 3, 0))) static void compose(struct error *error, const char *tail,
                                                          const char *format, va_list arguments)
{
    char text[sizeof error->text] = "";
    (void)vsnprintf(text, sizeof text, format, arguments);
    if (*tail) {
        strncat(text, ": ", sizeof text - strlen(text) - 1);
        size_t used = strlen(text);
        size_t length = strnlen(tail, sizeof text - used - 1);
        memcpy(text + used, tail, length);
        text[used + length] = '\0';
    }
    memcpy(error->text, text, sizeof text);
    error->line = 0;
}

void error_set(struct error *error, enum error_class class, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    compose(error, "", format, arguments);
    va_end(arguments);
    error->class = class;
}

void error_set_errno(struct error *error, enum error_class class, const char *format, ...)
{
    char space[128];
    const char *cause = strerror_r(errno, space, sizeof space);
    va_list arguments;
    va_start(arguments, format);
    compose(error, cause, format, arguments);
    va_end(arguments);
    error->class = class;
}

void error_prefix(struct error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    compose(error, error->text, format, arguments);
    va_end(arguments);
}

#define LINE "line %zu"

void error_at_line(struct error *error, size_t line)
{
    error_prefix(error, LINE, line);
    error->line = line;
}

const char *error_past_line(const struct error *error)
{
    size_t lead = error->line ? (size_t)snprintf(NULL, 0, LINE ": ", error->line) : 0;
    return error->text + strnlen(error->text, lead);
}
