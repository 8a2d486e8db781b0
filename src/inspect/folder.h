/* Reading a copy of a repository. No name and no symbolic link leads out of its folder. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

/*
 * Opens the directory under `root` that holds the file that `uri` names, or returns -1. The copy
 * may start at any level of the URI: above the host, above the module, or below it.
 */
int inspect_folder_find(int root, struct bytes uri);

/* Appends the regular file `name`, which is directly in `directory`. */
MUST_USE bool inspect_folder_read(int directory, struct bytes name, struct buffer *out,
                                  struct error *error);
