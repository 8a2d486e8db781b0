/* `[repository] directory`: where this host keeps the files that validators fetch. */
#pragma once

#include "ca/context.h"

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

/* Creates a world-readable file, and any folders above it. Fails with errno set. */
MUST_USE bool directory_write_file(int parent, const char *path, struct bytes content,
                                   time_t modified_at);

/* Makes the folders above `path`, world-readable. Fails with errno set. */
MUST_USE bool directory_make_parents(int parent, const char *path);

/* Removes `name` and all below it; that it is absent is no failure. Fails with errno set. */
MUST_USE bool directory_remove(int parent, const char *name);

/* Calls `visit` for each name in a folder until it returns false. Fails with errno set. */
MUST_USE bool directory_each(int parent, const char *name,
                             bool (*visit)(int folder, const char *name, void *argument),
                             void *argument);

/* The same, with each entry's type and inode. */
struct dirent;
MUST_USE bool directory_scan(int parent, const char *name,
                             bool (*visit)(int folder, const struct dirent *entry, void *argument),
                             void *argument);
