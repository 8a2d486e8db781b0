#include "ca/repository/object_index_file.h"

#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <isa-l/crc.h>
#include <unistd.h>

#include "base/limits.h"

/* The first CRC starts from this, so another layout reads as damage. */
#define FORMAT 1
#define LARGEST_BLOCK (16 * MIB)

/* All numbers are big-endian. The first block is the name, and the last is empty. */
struct frame {
    uint32_t size;
    uint32_t crc;
};

/* The URI follows, and a NUL. */
struct record {
    uint64_t id;
    uint64_t added;
    uint64_t modified_at;
    uint64_t size;
    struct sha256 hash;
};

static uint32_t chain(struct object_index_file *file, uint32_t size)
{
    file->crc = crc32_gzip_refl(file->crc, (const uint8_t *)&size, sizeof size);
    file->crc = crc32_gzip_refl(file->crc, file->block.data, file->block.size);
    return htobe32(file->crc);
}

static bool write_block(struct object_index_file *file)
{
    struct frame frame = {.size = htobe32((uint32_t)file->block.size)};
    frame.crc = chain(file, frame.size);
    TRY(descriptor_write(file->file.fd, (struct bytes){(const uint8_t *)&frame, sizeof frame}) &&
        descriptor_write(file->file.fd, buffer_bytes(&file->block)) &&
        descriptor_write_out(file->file.fd));
    buffer_truncate(&file->block, 0);
    file->count = 0;
    return true;
}

bool object_index_file_create(int folder, const struct listing_name *name,
                              struct object_index_file *file)
{
    object_index_file_free(file);
    TRY(unlinkat(folder, LISTING_FILE, 0) == 0 || errno == ENOENT);
    file->file.fd = openat(folder, LISTING_FILE, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0644);
    file->crc = FORMAT;
    buffer_format(&file->block, "%lld %s", (long long)name->revision, name->id);
    return file->file.fd >= 0 && write_block(file);
}

bool object_index_file_add(struct object_index_file *file, const struct object *object)
{
    struct record record = {htobe64((uint64_t)object->id), htobe64((uint64_t)object->added),
                            htobe64((uint64_t)object->modified_at), htobe64((uint64_t)object->size),
                            object->hash};
    memcpy(buffer_extend(&file->block, sizeof record), &record, sizeof record);
    buffer_add_text(&file->block, object->uri);
    buffer_add_byte(&file->block, 0);
    return ++file->count < LISTING_BLOCK || write_block(file);
}

bool object_index_file_finish(struct object_index_file *file)
{
    return (file->count == 0 || write_block(file)) && write_block(file);
}

static bool read_part(struct object_index_file *file, void *part, size_t size)
{
    TRY(pread(file->file.fd, part, size, file->at) == (ssize_t)size);
    file->at += (off_t)size;
    return true;
}

static bool read_block(struct object_index_file *file)
{
    struct frame frame;
    file->count = 0;
    buffer_truncate(&file->block, 0);
    TRY(read_part(file, &frame, sizeof frame));
    size_t size = be32toh(frame.size);
    return size <= LARGEST_BLOCK && read_part(file, buffer_extend(&file->block, size), size) &&
           chain(file, frame.size) == frame.crc;
}

bool object_index_file_rewind(struct object_index_file *file, struct listing_name *name)
{
    char *rest;
    file->at = 0;
    file->crc = FORMAT;
    TRY(read_block(file));
    name->revision = strtoll(buffer_text(&file->block), &rest, 10);
    return *rest == ' ' &&
           (size_t)snprintf(name->id, sizeof name->id, "%s", rest + 1) < sizeof name->id;
}

bool object_index_file_read(struct object_index_file *file)
{
    TRY(read_block(file));
    if (!file->objects)
        file->objects = allocate(LISTING_BLOCK, sizeof *file->objects);
    for (size_t at = 0; at < file->block.size;) {
        struct record record;
        TRY(file->count < LISTING_BLOCK && file->block.size - at > sizeof record);
        memcpy(&record, file->block.data + at, sizeof record);
        const char *uri = buffer_text(&file->block) + at + sizeof record;
        file->objects[file->count++] = (struct object){
            .uri = uri,
            .id = (int64_t)be64toh(record.id),
            .added = (int64_t)be64toh(record.added),
            .modified_at = (time_t)be64toh(record.modified_at),
            .size = (int64_t)be64toh(record.size),
            .hash = record.hash,
        };
        at += sizeof record + strlen(uri) + 1;
    }
    return true;
}

void object_index_file_free(struct object_index_file *file)
{
    descriptor_free(&file->file);
    buffer_free(&file->block);
    free(file->objects);
    *file = (struct object_index_file)LISTING_FILE_CLOSED;
}
