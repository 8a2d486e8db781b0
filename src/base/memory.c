#include "base/memory.h"

#include <stdarg.h>
#include <stdio.h>

void out_of_memory(void)
{
    (void)fputs("hawser: out of memory\n", stderr);
    abort();
}

void *allocate(size_t count, size_t size)
{
    return NEED(calloc(count ? count : 1, size ? size : 1));
}

void *reallocate(void *memory, size_t count, size_t size)
{
    return NEED(reallocarray(memory, count ? count : 1, size ? size : 1));
}

char *string_copy(const char *text)
{
    return NEED(strdup(text));
}

char *string_format(const char *format, ...)
{
    char *text;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    if (length < 0)
        out_of_memory();
    return text;
}
