#include "base/arena.h"

#include <stdarg.h>
#include <stdio.h>

struct arena_item {
    void *object;
    void (*release)(void *);
};

void *arena_keep(struct arena *arena, void *object, void (*release)(void *))
{
    if (arena->count == arena->capacity) {
        arena->capacity = arena->capacity * 2 + 32;
        arena->items = reallocate(arena->items, arena->capacity, sizeof *arena->items);
    }
    arena->items[arena->count++] = (struct arena_item){object, release};
    return object;
}

void *arena_allocate(struct arena *arena, size_t count, size_t size)
{
    return arena_keep(arena, allocate(count, size), free);
}

const char *arena_text(struct arena *arena, const char *text)
{
    return text ? arena_keep(arena, string_copy(text), free) : NULL;
}

const char *arena_format(struct arena *arena, const char *format, ...)
{
    char *text;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    if (length < 0)
        out_of_memory();
    return arena_keep(arena, text, free);
}

struct bytes arena_bytes(struct arena *arena, struct bytes bytes)
{
    struct buffer copy = {0};
    buffer_add(&copy, bytes);
    return arena_take(arena, &copy);
}

struct bytes arena_take(struct arena *arena, struct buffer *buffer)
{
    struct bytes bytes = buffer_bytes(buffer);
    arena_keep(arena, buffer->data, free);
    *buffer = (struct buffer){0};
    return bytes;
}

void arena_rewind(struct arena *arena, size_t count)
{
    while (arena->count > count) {
        struct arena_item *item = &arena->items[--arena->count];
        item->release(item->object);
    }
}

void arena_free(struct arena *arena)
{
    arena_rewind(arena, 0);
    free(arena->items);
    *arena = (struct arena){0};
}
