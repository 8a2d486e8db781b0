/* Ghostbusters records: RFC 6493. They are historic, so Hawser checks them and makes none. */
#pragma once

#include "base/arena.h"
#include "object/signed_object.h"

extern const struct object_type ghostbusters_type;

/* The content lines of the vCard, unfolded. */
struct ghostbusters {
    const char **lines;
    size_t line_count;
};

/* Fails, as an ERROR_PEER, unless the eContent is UTF-8 text. The arena owns the result. */
MUST_USE bool ghostbusters_parse(struct bytes content, struct arena *arena,
                                 struct ghostbusters *record, struct error *error);
