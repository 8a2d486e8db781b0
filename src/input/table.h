/* Tables that operators supply, as CSV or JSON, read a row at a time in constant memory. */
#pragma once

#include "base/text.h"

#define TABLE_COLUMNS 16

/*
 * A heading is matched by its ASCII letters and digits alone, in lower case, so "maxlength" stands
 * for "Max Length" and "max_length" too. Two headings for one column are refused.
 */
struct table_column {
    const char *name;      /* for messages */
    const char *spellings; /* parted by spaces: "asn as origin originas" */
    unsigned need;         /* 0, or a group from 1 to 31 of which a table must have one column */
};

/* Valid during the visit. */
struct table_row {
    const char *cells[TABLE_COLUMNS]; /* by column, trimmed; NULL if the table lacks the column */
    size_t line;                      /* where the row starts */
    bool is_json;                     /* so no spreadsheet has reformatted its numbers */
};

struct table_form {
    struct table_column columns[TABLE_COLUMNS];
    const char *keys; /* spellings of the key under which a JSON object may have the array */
    bool (*visit)(const struct table_row *row, void *argument, struct error *error);

    /* Sees each cell that is not empty and is in no known column. May be NULL. */
    bool (*visit_other)(const char *heading, const char *cell, void *argument, struct error *error);
};

/*
 * Visits each row that is not blank. The content shows the format:
 * - CSV with commas, semicolons, tabs or bars, under a header. Titles and a "sep=" line may come
 *   before that, and lines that start with "# " anywhere.
 * - A JSON array of objects, bare or under a key. A number becomes its text, null an empty cell,
 *   and an array its items with ", " between them.
 * Any error, a visitor's too, becomes an ERROR_OPERATOR that starts "NAME:LINE: ".
 */
MUST_USE bool table_read(text_reader *reader, const char *name, const struct table_form *form,
                         void *argument, struct error *error);

/* Whether `text` is one of `spellings`, by the rule for headings. */
bool table_spelled(const char *text, const char *spellings);

/* Puts `NAME "CELL": ` before the error's sentence, and returns false. */
bool table_fail_at(const char *name, const char *cell, struct error *error);

/* The same for a new ERROR_OPERATOR. */
bool table_refuse(const char *name, const char *cell, const char *fault, struct error *error);

/*
 * Appends one RFC 4180 row. A cell that a spreadsheet would run as a formula, or change by reading
 * it as a number or a date, gets an apostrophe before it, which table_read() takes off again.
 */
void table_write_row(const char *const *cells, size_t count, struct buffer *out);
