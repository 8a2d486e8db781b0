/*
 * The file `listing`: the objects of one revision in URI order, without their content.
 *
 * Gain: writing a revision of 20,000 objects takes 0.60 of the processor time if 1 has changed, and
 * 0.67 if 200 have, against no file and a scan by store_objects_open() for each of the tree and the
 * snapshot. The method is at publish_files().
 */
#pragma once

#include "base/file.h"
#include "store/objects.h"

#define LISTING_FILE "listing"
#define LISTING_BLOCK 500

/* Either written or read, a block at a time. Each block's CRC covers all before it too. */
struct object_index_file {
    struct descriptor file;
    off_t at;
    uint32_t crc;
    struct buffer block;
    size_t count;           /* of the objects in the block */
    struct object *objects; /* those read */
};
#define LISTING_FILE_CLOSED \
    {                       \
        .file = { -1 }      \
    }

/* Says which revision a file lists. */
struct listing_name {
    int64_t revision;
    char id[24];
};

/* These fail with errno set. Whoever has the former file open can still read it. */
MUST_USE bool object_index_file_create(int folder, const struct listing_name *name,
                                       struct object_index_file *file);
MUST_USE bool object_index_file_add(struct object_index_file *file, const struct object *object);
MUST_USE bool object_index_file_finish(struct object_index_file *file);

/* Starts, or starts again, to read `file->file`. False if it is no listing. */
MUST_USE bool object_index_file_rewind(struct object_index_file *file, struct listing_name *name);

/* Replaces `objects` and `count`, which is 0 at the end. False if the file is damaged. */
MUST_USE bool object_index_file_read(struct object_index_file *file);
void object_index_file_free(struct object_index_file *file);
