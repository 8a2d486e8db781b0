/* `[repository] directory`: where this host keeps the files that validators fetch. */
#pragma once

#include "ca/core/context.h"

struct directory {
    int fd;
    const char *path;
    bool as_owner; /* root acts as the directory's owner while it is open */
};
#define DIRECTORY_CLOSED \
    {                    \
        .fd = -1         \
    }

/* Marks an empty directory as this installation's. */
MUST_USE bool directory_initialise(struct context *context, struct error *error);

/* Refuses a directory that is not this installation's. A writer waits for any other to finish. */
MUST_USE bool directory_open(struct context *context, bool for_writing, struct directory *directory,
                             struct error *error);
void directory_free(struct directory *directory);
