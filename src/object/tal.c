#include "object/tal.h"

#include "base/encoding.h"

#define LINE_WIDTH 64

void tal_build(const char *const *uris, size_t uri_count, struct bytes public_key,
               struct buffer *out)
{
    for (size_t i = 0; i < uri_count; i++)
        buffer_format(out, "%s\n", uris[i]);
    buffer_add_byte(out, '\n');
    SCOPED(buffer) key = {0};
    base64_encode(public_key, &key);
    for (size_t start = 0; start < key.size; start += LINE_WIDTH)
        buffer_format(out, "%.*s\n", LINE_WIDTH, buffer_text(&key) + start);
}
