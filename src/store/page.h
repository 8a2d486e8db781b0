/* Which part of a long list to return. Zero is all of it. */
#pragma once

#include <stdint.h>

struct page {
    const char *search; /* only names that start with this */
    const char *after;  /* only names after this */
    int64_t limit;
};

/*
 * For a statement whose first three arguments are PAGE_ARGUMENTS. The bounds are written as a range
 * so that one plan uses the index whatever is asked.
 */
#define PAGE_ARGUMENTS(page)                                                      \
    ((page)->search ? (page)->search : ""), ((page)->after ? (page)->after : ""), \
        sql_id((page)->limit)
#define PAGE_OF(column)                                                                          \
    " " column " >= $1 AND " column " < $1 || chr(1114111) AND " column " > $2 ORDER BY " column \
    " LIMIT $3"
