/* Owns everything that one request or job allocates, and frees it together. Zero is empty. */
#pragma once

#include "base/buffer.h"

struct arena {
    struct arena_item *items;
    size_t count;
    size_t capacity;
};

/* Takes `object`, to be given to `release` when the arena is freed. Returns it. */
void *arena_keep(struct arena *arena, void *object, void (*release)(void *));

void *arena_allocate(struct arena *arena, size_t count, size_t size); /* zeroed */
const char *arena_text(struct arena *arena, const char *text);        /* NULL stays NULL */
PRINTF_LIKE(2) const char *arena_format(struct arena *arena, const char *format, ...);
struct bytes arena_bytes(struct arena *arena, struct bytes bytes);

/* Takes the buffer's bytes, which end in a NUL, and leaves it empty. */
struct bytes arena_take(struct arena *arena, struct buffer *buffer);

/* Frees what was added since `count` had this value: for the body of a long loop. */
void arena_rewind(struct arena *arena, size_t count);
void arena_free(struct arena *arena);
