/*
 * Makes a tree durable by its new files and its folders. Flushing the whole file system would also
 * write out what PostgreSQL has left for later, and hold up its commits meanwhile.
 */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

/* Past this many files and folders, one flush of the file system is the cheaper way. */
#define FLUSH_MOST 8192

/* Zero is empty. */
struct sync_files {
    struct buffer names; /* each ends in a NUL */
    size_t count;
    struct buffer last; /* the path before */
};

/* Takes every file of the tree, in ascending order. An old one is a link to a durable file. */
void sync_files_add(struct sync_files *flush, const char *path, bool is_new);

/* Flushes `tree` itself too. Fails with errno set. */
MUST_USE bool sync_files_tree(const struct sync_files *flush, int tree);
void sync_files_free(struct sync_files *flush);

/* Flushes one file or folder. Fails with errno set. */
MUST_USE bool sync_files_one(int parent, const char *path);
