/* Trust anchor locators: RFC 8630. */
#pragma once

#include "base/arena.h"
#include "base/findings.h"

struct tal {
    const char **comments; /* without their "#" */
    size_t comment_count;
    const char **uris;
    size_t uri_count;
    struct bytes public_key;
};

/* Takes the file in any encoding of base/text.h. The arena owns the result. */
MUST_USE bool tal_parse(struct bytes file, struct arena *arena, struct tal *tal,
                        struct error *error);
void tal_lint(const struct tal *tal, struct findings *findings);

void tal_build(const char *const *uris, size_t uri_count, struct bytes public_key,
               struct buffer *out);
