/* Tables as spreadsheets save them. */
#include "input/table_reading.h"

#include <csv.h>
#include <strings.h>

#define TITLE_LINES 20
#define MAX_CELLS 1024
#define OTHER (-1)

/* The cells of one row, end to end. Empty ones past MAX_CELLS are dropped. */
struct record {
    struct buffer text;
    size_t starts[MAX_CELLS];
    size_t count;
    size_t filled; /* one past the last cell that is not empty */
    bool complete;
};

struct sheet {
    struct table_reading *reading;
    struct csv_parser parser;
    char delimiters[8]; /* that the file may still turn out to have */
    struct record header;
    int columns[MAX_CELLS];
    struct record row;
};

static void sheet_free(struct sheet *sheet)
{
    csv_free(&sheet->parser);
    buffer_free(&sheet->header.text);
    buffer_free(&sheet->row.text);
}

static const char *cell(const struct record *record, size_t index)
{
    return index < record->count ? buffer_text(&record->text) + record->starts[index] : "";
}

static void record_clear(struct record *record)
{
    buffer_truncate(&record->text, 0);
    record->count = record->filled = 0;
    record->complete = false;
}

/* 'TEXT and ="TEXT" are the two ways to keep a spreadsheet from converting a cell. */
static struct bytes unprotect(struct bytes text)
{
    if (text.size >= 1 && text.data[0] == '\'')
        return (struct bytes){text.data + 1, text.size - 1};
    if (text.size >= 3 && memcmp(text.data, "=\"", 2) == 0 && text.data[text.size - 1] == '"')
        return (struct bytes){text.data + 2, text.size - 3};
    return text;
}

static void on_cell(void *data, size_t size, void *user)
{
    struct record *record = user;
    struct bytes text = unprotect(text_trim((struct bytes){data, size}));
    if (text.size > 0)
        record->filled = record->count + 1;
    if (record->count == MAX_CELLS)
        return;
    record->starts[record->count++] = record->text.size;
    buffer_add(&record->text, text);
    buffer_add_byte(&record->text, 0);
}

static void on_row_end(int character, void *user)
{
    (void)character;
    ((struct record *)user)->complete = true;
}

static void start_parser(struct sheet *sheet, char delimiter)
{
    csv_free(&sheet->parser);
    NEED(csv_init(&sheet->parser, CSV_STRICT | CSV_REPALL_NL) == 0);
    csv_set_delim(&sheet->parser, (unsigned char)delimiter);
    csv_set_blk_size(&sheet->parser, 64 * KIB);
}

/* False if the quotes are wrong. */
static bool feed(struct sheet *sheet, const char *line, struct record *record)
{
    size_t length = strlen(line);
    return csv_parse(&sheet->parser, line, length, on_cell, on_row_end, record) == length &&
           csv_parse(&sheet->parser, "\n", 1, on_cell, on_row_end, record) == 1;
}

static struct table_header try_header(struct sheet *sheet, const char *line, char delimiter)
{
    struct table_header header = {0};
    start_parser(sheet, delimiter);
    record_clear(&sheet->header);
    if (feed(sheet, line, &sheet->header) && sheet->header.complete) {
        for (size_t i = 0; i < sheet->header.count; i++)
            sheet->columns[i] =
                table_header_add(sheet->reading->form, &header, cell(&sheet->header, i));
    }
    return header;
}

/* The line as a header, with the delimiter that shows the most known columns. */
static struct table_header best_header(struct sheet *sheet, const char *line)
{
    char best = sheet->delimiters[0];
    size_t most = 0;
    for (const char *delimiter = sheet->delimiters; *delimiter; delimiter++) {
        size_t count = try_header(sheet, line, *delimiter).count;
        if (count > most) {
            most = count;
            best = *delimiter;
        }
    }
    return try_header(sheet, line, best);
}

static bool next_line(struct table_reading *reading, char **line, struct error *error)
{
    if (text_reader_line(reading->reader, line, error))
        return true;
    reading->line = text_reader_line_number(reading->reader);
    return false;
}

/* Without a header, the fault is that of the line that came closest to being one. */
static bool find_header(struct sheet *sheet, struct error *error)
{
    struct table_reading *reading = sheet->reading;
    size_t most = 0;
    reading->line = 1;
    error_set(error, ERROR_OPERATOR, "the file is empty");
    for (size_t titles = 0; titles <= TITLE_LINES;) {
        char *line;
        TRY(next_line(reading, &line, error));
        if (!line)
            break;
        const char *hint = line + (*line == '"');
        if (strncasecmp(hint, "sep=", 4) == 0 && hint[4]) {
            memcpy(sheet->delimiters, (char[]){hint[4], 0}, 2);
            continue;
        }
        if (!line[strspn(line, " \t,;|\"")])
            continue;

        struct table_header header = best_header(sheet, line);
        bool found = header.count > 0 && !table_header_lack(reading->form, &header);
        if (found || titles == 0 || header.count > most) {
            most = header.count;
            reading->line = text_reader_line_number(reading->reader);
            if (table_header_check(reading->form, &header, "column", error) && found)
                return true;
            if (found)
                return false;
            error_prefix(error, "neither JSON nor a table under a header line");
        }
        titles++;
    }
    return false;
}

/* Leaves the row incomplete at the end of the file. */
static bool read_row(struct sheet *sheet, struct error *error)
{
    struct table_reading *reading = sheet->reading;
    record_clear(&sheet->row);
    for (size_t size = 0; !sheet->row.complete;) {
        char *line;
        TRY(next_line(reading, &line, error));
        if (!line)
            return size == 0 || FAIL(error, ERROR_OPERATOR, "a quotation mark is never closed");
        if (size == 0 && line[0] == '#' && strchr(" \t", line[1]))
            continue;
        if (size == 0)
            reading->line = text_reader_line_number(reading->reader);
        size += strlen(line) + 1;
        if (size > LIMIT_TABLE_ROW)
            return FAIL(error, ERROR_OPERATOR,
                        "the row is past the limit of %zu bytes; is a quotation mark unclosed?",
                        LIMIT_TABLE_ROW);
        if (!feed(sheet, line, &sheet->row))
            return FAIL(error, ERROR_OPERATOR, "a quotation mark is unclosed or out of place");
    }
    return true;
}

/* As where two files were joined. */
static bool repeats_header(const struct sheet *sheet)
{
    for (size_t i = 0; i < sheet->header.count; i++) {
        if (strcasecmp(cell(&sheet->row, i), cell(&sheet->header, i)) != 0)
            return false;
    }
    return true;
}

static bool visit_row(const struct sheet *sheet, struct error *error)
{
    const struct table_reading *reading = sheet->reading;
    const struct table_form *form = reading->form;
    if (sheet->row.filled > sheet->header.count)
        return FAIL(error, ERROR_OPERATOR,
                    "the row has more cells than the header's %zu; a cell with a list in it needs "
                    "quotation marks",
                    sheet->header.count);
    if (sheet->row.count < sheet->header.filled && !text_reader_line_ended(reading->reader))
        return FAIL(error, ERROR_OPERATOR,
                    "the last row has too few cells and no line end, so the file may be cut short; "
                    "if it is whole, add a line end");

    struct table_row row = {.line = reading->line};
    for (size_t i = 0; i < sheet->header.count; i++) {
        const char *text = cell(&sheet->row, i);
        if (sheet->columns[i] != OTHER)
            row.cells[sheet->columns[i]] = text;
        else if (*text && form->visit_other)
            TRY(form->visit_other(cell(&sheet->header, i), text, reading->argument, error));
    }
    return form->visit(&row, reading->argument, error);
}

bool table_read_csv(struct table_reading *reading, struct error *error)
{
    SCOPED(sheet) sheet = {.reading = reading, .delimiters = ",;\t|"};
    TRY(find_header(&sheet, error));
    for (;;) {
        TRY(read_row(&sheet, error));
        if (!sheet.row.complete)
            return true;
        if (sheet.row.filled && !repeats_header(&sheet))
            TRY(visit_row(&sheet, error));
    }
}
