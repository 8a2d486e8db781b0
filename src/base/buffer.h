/* Borrowed and owned byte strings. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/memory.h"

/* A view of bytes that something else owns. `data` is NULL for "absent". */
struct bytes {
    const uint8_t *data;
    size_t size;
};

/* Owned, growing bytes. Zero is empty. Once written to, `data` has a NUL after its last byte. */
struct buffer {
    uint8_t *data;
    size_t size;
    size_t capacity;
};

/* A view of a whole array. */
#define BYTES_OF(array) ((struct bytes){(const uint8_t *)(array), sizeof(array)})

struct bytes bytes_of_text(const char *text);
bool bytes_equal(struct bytes a, struct bytes b);

struct bytes buffer_bytes(const struct buffer *buffer);
const char *buffer_text(const struct buffer *buffer); /* never NULL */

/* Grows by `size` bytes, and returns them for the caller to fill. */
uint8_t *buffer_extend(struct buffer *buffer, size_t size);
void buffer_truncate(struct buffer *buffer, size_t size);
void buffer_add(struct buffer *buffer, struct bytes bytes);
void buffer_add_text(struct buffer *buffer, const char *text);
void buffer_add_byte(struct buffer *buffer, uint8_t byte);
PRINTF_LIKE(2) void buffer_format(struct buffer *buffer, const char *format, ...);
void buffer_free(struct buffer *buffer);
