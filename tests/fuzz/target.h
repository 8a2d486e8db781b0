/* A fuzz target is a group of parsers. The first byte of an input chooses which gets the rest. */
#pragma once

#include "base/arena.h"
#include "base/error.h"

struct parser {
    const char *name;
    /* Whether the input got through. It has a NUL after it only if `takes_text`. */
    bool (*run)(struct bytes input, struct arena *arena, struct error *error);
    /* Calls seed() with inputs that must get through. */
    void (*write_seeds)(struct arena *arena);
    bool takes_text; /* then it ends at its first NUL */
};

/* Each ends at a parser with no name. */
extern const struct parser api_parsers[], cms_parsers[], content_parsers[], signer_parsers[],
    table_parsers[], text_parsers[], x509_parsers[], xml_parsers[];

void seed(struct bytes input);
void seed_text(const char *text);

/* Leaves the buffer empty. */
void seed_buffer(struct buffer *buffer);

__attribute__((noreturn)) void broken(const char *file, int line, const char *what,
                                      const char *detail);

/* A property that no input may break. The second expects a `struct error *error` in scope. */
#define HOLDS(condition) ((condition) ? (void)0 : broken(__FILE__, __LINE__, #condition, "false"))
#define SUCCEEDS(call) ((call) ? (void)0 : broken(__FILE__, __LINE__, #call, error->text))

static inline const char *text_of(struct bytes input)
{
    return (const char *)input.data;
}

/* Either may be NULL. */
static inline bool same_text(const char *a, const char *b)
{
    return a && b ? strcmp(a, b) == 0 : a == b;
}
