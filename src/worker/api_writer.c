#include "worker/api_writer.h"

#include <stdatomic.h>

/* A connection keeps its plans, and an import needs plans for the tables as they are now. */
#define LONGEST_LIFE 10000000

static _Atomic(api_writer *) kept;

static void discard(api_writer *writer)
{
    if (writer)
        context_free(&writer->context);
    free(writer);
}

api_writer *api_writer_take(const struct config *config)
{
    api_writer *writer = atomic_exchange(&kept, NULL);
    if (writer && clock_elapsed() - writer->opened_at < LONGEST_LIFE) {
        context_restart(&writer->context);
        return writer;
    }
    discard(writer);
    writer = allocate(1, sizeof *writer);
    context_open(&writer->context, config, DB_UPKEEP);
    writer->opened_at = clock_elapsed();
    return writer;
}

void api_writer_return(api_writer *writer)
{
    context_restart(&writer->context);
    discard(atomic_exchange(&kept, writer));
}
