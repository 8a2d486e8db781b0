/* Who holds what, collected from rows in any order, compactly enough for millions of them. */
#pragma once

#include "base/error.h"
#include "resource/set.h"

typedef struct holdings holdings;

holdings *holdings_new(void);
void holdings_free(holdings *all);
DEFINE_OWNED(holdings, holdings_free)

void holdings_add(holdings *all, const char *holder, enum family family, struct range range,
                  size_t line);

/* A row for each range. An empty set only names the holder. */
void holdings_add_set(holdings *all, const char *holder, const struct resource_set *set,
                      size_t line);

/* Call once, after the last row and before anything below. */
void holdings_finish(holdings *all);

size_t holdings_row_count(const holdings *all);
size_t holdings_holder_count(const holdings *all);

/* Holder number `index` in strcmp() order: returns its handle, and replaces `*set`. */
const char *holdings_get(const holdings *all, size_t index, struct resource_set *set);

/* One row as it was added, for reports that cite a line. */
struct holding {
    struct range range;
    const char *holder;
    size_t line;
    enum family family;
};

/* Row number `index`: by holder in strcmp() order, and then in the order of adding. */
struct holding holdings_row(const holdings *all, size_t index);
