/*
 * The RRDP files, under rrdp/. Each snapshot and delta has a folder that appears whole and never
 * changes, and the notification is replaced last.
 */
#pragma once

#include "ca/directory.h"

/* Writes what the latest revision needs and is not there yet, in the open snapshot transaction. */
MUST_USE bool rrdp_write(struct context *context, const struct directory *directory,
                         struct error *error);
