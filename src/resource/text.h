/*
 * Resource sets as text. Writers append to `out`. Errors are ERROR_PEER, quote the item, and leave
 * the set as it was.
 */
#pragma once

#include "base/buffer.h"
#include "base/error.h"
#include "resource/set.h"

/* "as", "ipv4" or "ipv6". */
const char *family_name(enum family family);

/* A set as RFC 6492 3.3.2 writes it, one string per family. Where a request has none, NULL. */
struct resource_text {
    const char *family[FAMILY_COUNT];
};

/*
 * Adds one family's RFC 6492 text to `set`. Order and overlap are free, and what a Krill parent
 * sends ("AS1, AS5-AS9", a bare address) is accepted. A prefix with host bits set is refused.
 */
MUST_USE bool resource_family_parse(enum family family, const char *text, struct resource_set *set,
                                    struct error *error);
void resource_family_format(const struct resource_set *set, enum family family, struct buffer *out);

/* Replaces `*set`. A NULL family means all of that family, as in a requested set. */
MUST_USE bool resource_text_parse(const struct resource_text *text, struct resource_set *set,
                                  struct error *error);

/*
 * Mixed text as operators write it: "AS64496, 192.0.2.0/24, 2001:db8::/32". Commas, semicolons or
 * white space part the items, and an AS number needs its "AS". Replaces `*set`.
 */
MUST_USE bool resource_set_parse(const char *text, struct resource_set *set, struct error *error);

/* The canonical mixed text: "AS1, AS5-AS9, 192.0.2.0/24". Equal sets give equal text. */
void resource_set_format(const struct resource_set *set, struct buffer *out);

/* One item of mixed text. */
MUST_USE bool resource_item_parse(const char *text, enum family *family, struct range *range,
                                  struct error *error);
void resource_item_format(enum family family, struct range range, struct buffer *out);
