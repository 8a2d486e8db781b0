/*
 * The rsync tree. Each revision is a folder under trees/ that never changes, and `current` is a
 * symlink to the latest, so a transfer that has begun goes on seeing one revision.
 */
#pragma once

#include "ca/directory.h"

/* The revision that `current` points to; 0 if there is none yet. */
MUST_USE bool tree_revision(const struct directory *directory, int64_t *revision,
                            struct error *error);

/* Writes the latest revision unless it is current, and removes trees that are long out of use. */
MUST_USE bool tree_write(struct context *context, const struct directory *directory,
                         struct error *error);
