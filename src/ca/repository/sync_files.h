/*
 * Makes a tree durable by its new files and its folders. Flushing the whole file system would also
 * write out what PostgreSQL has left for later, and hold up its commits meanwhile.
 */
#pragma once

#include "base/buffer.h"
#include "base/error.h"
#include "base/pace.h"

/* Past this many files and folders, one flush of the file system is the cheaper way. */
#define FLUSH_MOST 8192

/* Zero is empty. */
struct flush {
    struct buffer names; /* each ends in a NUL */
    size_t count;
    struct buffer last; /* the path before */
};

/* Takes every file of the tree, in ascending order. An old one is a link to a durable file. */
void flush_add(struct flush *flush, const char *path, bool is_new);

/* Flushes `tree` itself too. Fails with errno set. */
MUST_USE bool flush_tree(const struct flush *flush, int tree, struct pace *pace);
void flush_free(struct flush *flush);

/* Flushes one file or folder. Fails with errno set. */
MUST_USE bool flush_one(int parent, const char *path);
