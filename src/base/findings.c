#include "base/findings.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/limits.h"

void findings_add(struct findings *findings, const char *rule, const char *format, ...)
{
    if (findings->count == LIMIT_FINDINGS)
        return;
    char text[512];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    findings->items = reallocate(findings->items, findings->count + 1, sizeof *findings->items);
    findings->items[findings->count++] = (struct finding){rule, string_copy(text)};
}

bool findings_pass(const struct findings *findings, struct error *error)
{
    if (findings->count == 0)
        return true;
    return FAIL(error, ERROR_PEER, "%s: %s", findings->items[0].rule, findings->items[0].text);
}

void findings_free(struct findings *findings)
{
    for (size_t i = 0; i < findings->count; i++)
        free(findings->items[i].text);
    free(findings->items);
    *findings = (struct findings){0};
}
