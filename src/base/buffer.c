#include "base/buffer.h"

#include <stdarg.h>
#include <stdio.h>

struct bytes bytes_of_text(const char *text)
{
    return (struct bytes){(const uint8_t *)text, text ? strlen(text) : 0};
}

bool bytes_equal(struct bytes a, struct bytes b)
{
    return a.size == b.size && (a.size == 0 || memcmp(a.data, b.data, a.size) == 0);
}

struct bytes buffer_bytes(const struct buffer *buffer)
{
    return (struct bytes){(const uint8_t *)buffer_text(buffer), buffer->size};
}

const char *buffer_text(const struct buffer *buffer)
{
    return buffer->data ? (const char *)buffer->data : "";
}

uint8_t *buffer_extend(struct buffer *buffer, size_t size)
{
    if (size > SIZE_MAX / 4 - buffer->size)
        out_of_memory();
    size_t needed = buffer->size + size + 1;
    if (needed > buffer->capacity) {
        size_t grown = buffer->capacity + buffer->capacity / 2 + 256;
        buffer->capacity = needed > grown ? needed : grown;
        buffer->data = reallocate(buffer->data, buffer->capacity, 1);
    }
    uint8_t *start = buffer->data + buffer->size;
    buffer->size += size;
    buffer->data[buffer->size] = 0;
    return start;
}

void buffer_truncate(struct buffer *buffer, size_t size)
{
    if (size < buffer->size) {
        buffer->size = size;
        buffer->data[size] = 0;
    }
}

void buffer_add(struct buffer *buffer, struct bytes bytes)
{
    uint8_t *start = buffer_extend(buffer, bytes.size);
    if (bytes.size)
        memcpy(start, bytes.data, bytes.size);
}

void buffer_add_text(struct buffer *buffer, const char *text)
{
    buffer_add(buffer, bytes_of_text(text));
}

void buffer_add_byte(struct buffer *buffer, uint8_t byte)
{
    *buffer_extend(buffer, 1) = byte;
}

void buffer_format(struct buffer *buffer, const char *format, ...)
{
    char small[256];
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(small, sizeof small, format, arguments);
    va_end(arguments);
    if (length < 0)
        out_of_memory();

    char *start = (char *)buffer_extend(buffer, (size_t)length);
    if ((size_t)length < sizeof small) {
        memcpy(start, small, (size_t)length);
        return;
    }
    va_start(arguments, format);
    (void)vsnprintf(start, (size_t)length + 1, format, arguments);
    va_end(arguments);
}

void buffer_free(struct buffer *buffer)
{
    free(buffer->data);
    *buffer = (struct buffer){0};
}
