/*
 * A folder that is to hold a new tree, and may still hold an old one. Most of its files are links
 * to the same files as the new tree needs, and keeping one costs the disk nothing.
 *
 * Gain: writing a revision of 20,000 objects takes 0.30 of the processor time if 1 has changed, and
 * 0.45 if 200 have, against removing the expired tree and linking every file into an empty folder.
 * The method is at publish_files().
 */
#pragma once

#include <sys/types.h>

#include "base/error.h"

struct rsync_recycle {
    int fd;                      /* borrowed */
    struct spare_entry *entries; /* a stack of what is still to be passed, the first on top */
    size_t count;
    size_t capacity;
};

/* Both fail with errno set. */
MUST_USE bool rsync_recycle_open(int fd, struct rsync_recycle *spare);

/*
 * Removes all that sorts between the last call's path and `path`, which must ascend; NULL is the
 * end. A file at `path` goes too, unless `keep` is its inode: `*kept` says so.
 */
MUST_USE bool rsync_recycle_advance(struct rsync_recycle *spare, const char *path, ino_t keep,
                                    bool *kept);
void rsync_recycle_free(struct rsync_recycle *spare);
