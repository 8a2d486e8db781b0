/* Making, walking and removing what lies below an open folder. */
#pragma once

#include <time.h>

#include "base/buffer.h"
#include "base/error.h"

/* Creates a world-readable file, and any folders above it. Fails with errno set. */
MUST_USE bool folder_write_file(int parent, const char *path, struct bytes content,
                                time_t modified_at);

/* Makes the folders above `path`, world-readable. Fails with errno set. */
MUST_USE bool folder_make_parents(int parent, const char *path);

/* Removes `name` and all below it; that it is absent is no failure. Fails with errno set. */
MUST_USE bool folder_remove(int parent, const char *name);

/* Calls `visit` for each name in a folder until it returns false. Fails with errno set. */
MUST_USE bool folder_each(int parent, const char *name,
                          bool (*visit)(int folder, const char *name, void *argument),
                          void *argument);

/* The same, with each entry's type and inode. */
struct dirent;
MUST_USE bool folder_scan(int parent, const char *name,
                          bool (*visit)(int folder, const struct dirent *entry, void *argument),
                          void *argument);
