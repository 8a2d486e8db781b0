/*
 * The RRDP files, under rrdp/. Each snapshot and delta has a folder that appears whole and never
 * changes, and the notification is replaced last.
 */
#pragma once

#include "ca/repository/object_index.h"

/* Writes what the latest revision needs and is not there yet, in the open snapshot transaction. */
MUST_USE bool rrdp_write(struct object_index *listing, struct error *error);

/* Removes the files that have been out of the notification for `[rrdp] keep_files`. */
MUST_USE bool rrdp_prune(struct context *context, const struct directory *directory,
                         struct error *error);

/* Fails if the settings give another notification URI than a key in use has. */
MUST_USE bool rrdp_check_origin(struct context *context, struct error *error);
