#include "tool.h"

#include <errno.h>
#include <pthread.h>
#include <stdio.h>

#include "base/clock.h"

bool tool_number(const char *name, const char *text, size_t most, size_t *number,
                 struct error *error)
{
    char *end = NULL;
    *number = strtoul(text, &end, 10);
    if (*end || *number < 1 || *number > most)
        return FAIL(error, ERROR_USAGE, "%s is \"%s\", not a number from 1 to %zu", name, text,
                    most);
    return true;
}

double tool_run_threads(void *(*work)(void *), void *items, size_t count, size_t size)
{
    pthread_t *threads = allocate(count, sizeof *threads);
    int64_t start = clock_elapsed();
    for (size_t i = 0; i < count; i++)
        NEED(pthread_create(&threads[i], NULL, work, (char *)items + i * size) == 0);
    for (size_t i = 0; i < count; i++)
        pthread_join(threads[i], NULL);
    free(threads);
    return (double)(clock_elapsed() - start) / 1e6;
}

int tool_failure(const struct error *error)
{
    (void)fprintf(stderr, "%s: %s\n", program_invocation_short_name, error->text);
    return error->class == ERROR_USAGE ? 2 : 1;
}
