/*
 * The rsync tree. Each revision is a folder under trees/ that does not change until it expires, and
 * `current` is a symlink to the latest, so a transfer that has begun goes on seeing one revision.
 */
#pragma once

#include "ca/repository/object_index.h"

/*
 * The revision that `current` points to; 0 if there is none yet. One that this database did not
 * seal, as after a restore from an old backup, is an ERROR_OPERATOR.
 */
MUST_USE bool rsync_tree_revision(struct context *context, const struct directory *directory,
                                  int64_t *revision, struct error *error);

/* Whether `current` leads to a folder. */
bool rsync_tree_exists(const struct directory *directory);

struct rsync_tree_reader {
    struct arena *arena;
    const char *base;
    struct descriptor folder;
};

/* The current tree. If there is none, it has no object. */
struct rsync_tree_reader rsync_tree_open(const struct object_index *listing);
void rsync_tree_reader_free(struct rsync_tree_reader *tree);

/* Gives an object its content, in the context's arena, if the tree has it by its hash. */
bool rsync_tree_read(const struct rsync_tree_reader *tree, struct object *object);

/*
 * In the open snapshot transaction, writes the latest revision unless it is current, and reuses
 * or removes expired trees. In a repair, a current tree is compared with the database too, and
 * written again if it differs.
 */
MUST_USE bool rsync_tree_write(struct object_index *listing, struct error *error);
