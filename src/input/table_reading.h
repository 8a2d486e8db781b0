/* What the CSV and JSON readers share. For use inside table*.c only. */
#pragma once

#include "base/limits.h"
#include "input/table.h"

/* A holder's three families can each be as long as LIMIT_RESOURCE_TEXT. */
#define LIMIT_TABLE_ROW (2 * LIMIT_IMPORT_LINE)

struct table_reading {
    text_reader *reader;
    const struct table_form *form;
    void *argument;
    size_t line; /* of the row in hand, or of the fault */
};

/* Which heading each column has. Borrows them. */
struct table_header {
    const char *headings[TABLE_COLUMNS];
    size_t count;
    const char *clash[2]; /* two headings for one column */
};

/* Returns the heading's column, or -1. */
int table_header_add(const struct table_form *form, struct table_header *header,
                     const char *heading);

/* The first group of columns that is needed and absent, or zero. */
unsigned table_header_lack(const struct table_form *form, const struct table_header *header);

/* Refuses a lack or a clash. `noun` is what the format calls a column. */
MUST_USE bool table_header_check(const struct table_form *form, const struct table_header *header,
                                 const char *noun, struct error *error);

MUST_USE bool table_read_csv(struct table_reading *reading, struct error *error);
MUST_USE bool table_read_json(struct table_reading *reading, struct error *error);
