#include "input/delegation_file.h"

#include <csv.h>
#include <ctype.h>
#include <inttypes.h>
#include <strings.h>

#include "base/encoding.h"
#include "input/allocation_table.h"
#include "input/table.h"
#include "resource/number.h"

#define TITLE_LINES 20
#define DELIMITERS "|;\t,"
#define HEADER_FORM "version|registry|serial|records|startdate|enddate|UTCoffset"
#define RECORD_FORM "registry|cc|type|start|value|date|status|opaque-id"

enum column {
    /* Of the header line. */
    COLUMN_VERSION = 0,
    COLUMN_SERIAL = 2,
    COLUMN_RECORDS = 3,
    COLUMN_START_DATE = 4,
    COLUMN_END_DATE = 5,

    /* Of a summary line, which also has a type and a value. */
    COLUMN_SUMMARY = 5,

    /* Of a record. */
    COLUMN_REGISTRY = 0,
    COLUMN_TYPE = 2,
    COLUMN_START = 3,
    COLUMN_VALUE = 4,
    COLUMN_STATUS = 6,
    COLUMN_OPAQUE_ID = 7,
    COLUMNS,
};

static const char *const type_names[FAMILY_COUNT] = {"asn", "ipv4", "ipv6"};

/* The cells of one line, trimmed. Those past `count` are empty, and further columns are dropped. */
struct row {
    struct buffer cells[COLUMNS];
    size_t count;
    size_t filled; /* cells that are not empty */
};

/* How many records a line says there are. */
struct claim {
    size_t line; /* zero if no line says */
    int64_t count;
};

struct reading {
    text_reader *reader;
    holdings *all;
    struct row row;
    char delimiter;
    size_t titles;
    struct claim header;
    struct claim summaries[FAMILY_COUNT];
    int64_t records[FAMILY_COUNT];
    char *registry; /* of the rows that count */
    size_t longest_id;
};

static void reading_free(struct reading *reading)
{
    for (size_t i = 0; i < COLUMNS; i++)
        buffer_free(&reading->row.cells[i]);
    free(reading->registry);
}

static const char *cell(const struct row *row, enum column column)
{
    return buffer_text(&row->cells[column]);
}

static bool cell_is(const struct row *row, enum column column, const char *word)
{
    return strcasecmp(cell(row, column), word) == 0;
}

static void on_cell(void *data, size_t size, void *user)
{
    struct row *row = user;
    struct bytes text = text_trim((struct bytes){data, size});
    row->filled += text.size > 0;
    if (row->count < COLUMNS)
        buffer_add(&row->cells[row->count++], text);
}

/* False if the quotes are wrong. */
static bool split(struct bytes line, char delimiter, struct row *row)
{
    for (; row->count > 0; row->count--)
        buffer_truncate(&row->cells[row->count - 1], 0);
    row->filled = 0;

    struct csv_parser parser;
    NEED(csv_init(&parser, CSV_STRICT | CSV_STRICT_FINI) == 0);
    csv_set_delim(&parser, (unsigned char)delimiter);
    csv_set_blk_size(&parser, line.size + 1);
    bool parsed = csv_parse(&parser, line.data, line.size, on_cell, NULL, row) == line.size &&
                  csv_fini(&parser, on_cell, NULL, row) == 0;
    csv_free(&parser);
    return parsed;
}

/* A spreadsheet that did not split the lines at the bars may save each as one quoted cell. */
static struct bytes unwrap(const char *line)
{
    struct bytes text = text_trim(bytes_of_text(line));
    if (text.size >= 2 && text.data[0] == '"' &&
        memchr(text.data + 1, '"', text.size - 1) == text.data + text.size - 1)
        return (struct bytes){text.data + 1, text.size - 2};
    return bytes_of_text(line);
}

static bool is_comment(const char *line)
{
    const uint8_t *start = text_trim(bytes_of_text(line)).data;
    return start[start[0] == '"'] == '#';
}

static bool find_type(const struct row *row, enum family *family)
{
    for (*family = 0; *family < FAMILY_COUNT; (*family)++) {
        if (cell_is(row, COLUMN_TYPE, type_names[*family]))
            return true;
    }
    return false;
}

/* Or a summary. A table's header may have "ipv4" in the same place, but no number after it. */
static bool is_record(const struct row *row)
{
    enum family family;
    return row->count > COLUMN_SUMMARY && find_type(row, &family) &&
           isdigit((unsigned char)*cell(row, COLUMN_VALUE));
}

/* A version is "2" or "2.3", which some locales turn into "2,3". A registry's name follows it. */
static bool is_header(const struct row *row)
{
    const char *version = cell(row, COLUMN_VERSION);
    return row->count > COLUMN_RECORDS && isdigit((unsigned char)version[0]) &&
           strchr(".,", version[1]) && isalpha((unsigned char)*cell(row, 1));
}

static bool read_claim(const struct reading *reading, enum column column, struct claim *claim,
                       struct error *error)
{
    const char *text = cell(&reading->row, column);
    claim->line = text_reader_line_number(reading->reader);
    return decimal_decode(text, INT64_MAX, &claim->count) ||
           table_refuse("record count", text, "not a whole number in plain digits", error);
}

/* The header also shows which delimiter the file has. Whatever comes before it is a title. */
static bool look_for_header(struct reading *reading, struct bytes line, struct error *error)
{
    struct row *row = &reading->row;
    for (const char *delimiter = DELIMITERS; *delimiter; delimiter++) {
        if (!split(line, *delimiter, row))
            continue;
        if (!row->filled)
            return true;
        if (is_record(row))
            return FAIL(error, ERROR_OPERATOR,
                        "a row comes before the header line (" HEADER_FORM
                        "), without which a file cannot be known to be whole");
        if (!is_header(row))
            continue;
        if (*cell(row, COLUMN_VERSION) != '2')
            return table_refuse("version", cell(row, COLUMN_VERSION), "only 2 and 2.x are known",
                                error);
        reading->delimiter = *delimiter;
        return read_claim(reading, COLUMN_RECORDS, &reading->header, error);
    }
    return ++reading->titles <= TITLE_LINES ||
           FAIL(error, ERROR_OPERATOR,
                "not a delegation file: no header line (" HEADER_FORM ") has come so far");
}

/* The value is a prefix length for IPv6, and otherwise a count. */
static bool read_range(const struct row *row, enum family family, struct range *range,
                       struct error *error)
{
    const char *start = cell(row, COLUMN_START);
    const char *value = cell(row, COLUMN_VALUE);
    if (!resource_number_parse(family, bytes_of_text(start), &range->first, error))
        return table_fail_at("start", start, error);
    return (family == FAMILY_IPV6
                ? resource_prefix_parse(family, range->first, bytes_of_text(value), range, error)
                : cell_read_count(family, value, range, error)) ||
           table_fail_at("value", value, error);
}

static bool check_holder(struct reading *reading, struct error *error)
{
    const char *id = cell(&reading->row, COLUMN_OPAQUE_ID);
    const char *registry = cell(&reading->row, COLUMN_REGISTRY);
    if (reading->row.count <= COLUMN_OPAQUE_ID && !reading->registry)
        return FAIL(error, ERROR_OPERATOR,
                    "the row has no opaque id to name its holder; use the extended file, "
                    "delegated-REGISTRY-extended-latest");
    if (!*id)
        return FAIL(error, ERROR_OPERATOR, "the row is %s, but has no opaque id",
                    cell(&reading->row, COLUMN_STATUS));
    TRY(cell_check_holder("opaque id", id, error));

    if (!reading->registry)
        reading->registry = string_copy(registry);
    if (strcasecmp(registry, reading->registry) != 0) {
        error_set(
            error, ERROR_OPERATOR,
            "earlier rows have \"%.100s\", and opaque ids are unique only within one registry",
            reading->registry);
        return table_fail_at("registry", registry, error);
    }

    /* A cut here leaves every count right, and would hand the row to another holder. */
    if (strlen(id) > reading->longest_id)
        reading->longest_id = strlen(id);
    if (!text_reader_line_ended(reading->reader) && strlen(id) < reading->longest_id)
        return table_refuse(
            "opaque id", id,
            "it is shorter than others and the file ends with no line end, so it may be "
            "cut short; if it is whole, add a line end",
            error);
    return true;
}

static bool read_record(struct reading *reading, enum family family, struct error *error)
{
    const struct row *row = &reading->row;
    struct range range;
    TRY(read_range(row, family, &range, error));
    reading->records[family]++;
    if (cell_is(row, COLUMN_STATUS, "available") || cell_is(row, COLUMN_STATUS, "reserved"))
        return true;
    if (!cell_is(row, COLUMN_STATUS, "allocated") && !cell_is(row, COLUMN_STATUS, "assigned"))
        return table_refuse("status", cell(row, COLUMN_STATUS),
                            "not allocated, assigned, available or reserved", error);
    TRY(check_holder(reading, error));
    holdings_add(reading->all, cell(row, COLUMN_OPAQUE_ID), family, range,
                 text_reader_line_number(reading->reader));
    return true;
}

static int64_t record_count(const struct reading *reading)
{
    return reading->records[FAMILY_AS] + reading->records[FAMILY_IPV4] +
           reading->records[FAMILY_IPV6];
}

/* A title or column names above the records. A record mistaken for one would fail the count. */
static bool is_heading(const struct reading *reading)
{
    const struct row *row = &reading->row;
    return record_count(reading) == 0 && (row->filled == 1 || cell_is(row, COLUMN_TYPE, "type"));
}

static bool read_row(struct reading *reading, struct bytes line, struct error *error)
{
    struct row *row = &reading->row;
    if (!split(line, reading->delimiter, row))
        return FAIL(error, ERROR_OPERATOR, "a quotation mark is unclosed or out of place");
    if (!row->filled || is_heading(reading))
        return true;

    bool summary = cell_is(row, COLUMN_SUMMARY, "summary");
    if (!summary && row->count <= COLUMN_STATUS)
        return FAIL(error, ERROR_OPERATOR, "the row has only %zu of the fields " RECORD_FORM,
                    row->count);
    enum family family;
    if (!find_type(row, &family))
        return is_header(row)
                   ? FAIL(error, ERROR_OPERATOR, "a second header line; import one file at a time")
                   : table_refuse("type", cell(row, COLUMN_TYPE), "not asn, ipv4 or ipv6", error);
    if (!summary)
        return read_record(reading, family, error);
    if (reading->summaries[family].line)
        return FAIL(error, ERROR_OPERATOR, "line %zu has the %s summary already",
                    reading->summaries[family].line, type_names[family]);
    return read_claim(reading, COLUMN_VALUE, &reading->summaries[family], error);
}

static bool read_lines(struct reading *reading, struct error *error)
{
    for (;;) {
        char *line;
        TRY(text_reader_line(reading->reader, &line, error));
        if (!line)
            break;
        if (!is_comment(line))
            TRY(reading->header.line ? read_row(reading, unwrap(line), error)
                                     : look_for_header(reading, unwrap(line), error));
    }
    return reading->header.line ||
           FAIL(error, ERROR_OPERATOR, "the file ends with no header line (" HEADER_FORM ")");
}

static bool check_claim(const char *name, const char *source, struct claim claim, int64_t records,
                        struct error *error)
{
    return !claim.line || claim.count == records ||
           FAIL(error, ERROR_OPERATOR,
                "%s:%zu: the %s line's record count is %" PRId64 ", but the file has %" PRId64 "%s",
                name, claim.line, source, claim.count, records,
                records < claim.count ? "; it may be cut short" : "");
}

bool delegation_read(text_reader *reader, const char *name, holdings *all, struct error *error)
{
    SCOPED(reading) reading = {.reader = reader, .all = all};
    if (!read_lines(&reading, error)) {
        size_t line = text_reader_line_number(reader);
        return FAIL(error, ERROR_OPERATOR, "%s:%zu: %s", name, line ? line : 1, error->text);
    }

    TRY(check_claim(name, "header", reading.header, record_count(&reading), error));
    for (enum family family = 0; family < FAMILY_COUNT; family++) {
        OWNED(char) source = string_format("%s summary", type_names[family]);
        TRY(check_claim(name, source, reading.summaries[family], reading.records[family], error));
    }
    return true;
}

/* Every field as the format has it, which a row of a table is most unlikely to match. */
static bool is_whole_header(const struct row *row)
{
    const char *start_date = cell(row, COLUMN_START_DATE);
    return is_header(row) && isdigit((unsigned char)*cell(row, COLUMN_SERIAL)) &&
           isdigit((unsigned char)*cell(row, COLUMN_RECORDS)) &&
           !start_date[strspn(start_date, "0123456789")] &&
           isdigit((unsigned char)*cell(row, COLUMN_END_DATE));
}

bool delegation_detect(const char *start)
{
    SCOPED(reading) reading = {0};
    struct row *row = &reading.row;
    bool first = true; /* wide line, which in a table is the header */
    for (size_t lines = 0; *start && lines <= TITLE_LINES;) {
        OWNED(char) line = NEED(strndup(start, strcspn(start, "\n")));
        start += strlen(line) + (start[strlen(line)] == '\n');
        if (is_comment(line) || !line[strspn(line, " \"" DELIMITERS)])
            continue;
        lines++;
        bool wide = false;
        for (const char *delimiter = DELIMITERS; *delimiter; delimiter++) {
            if (!split(unwrap(line), *delimiter, row) || row->filled <= COLUMN_RECORDS)
                continue;
            if (is_whole_header(row) || (first && (is_header(row) || is_record(row))))
                return true;
            wide = true;
        }
        first &= !wide;
    }
    return false;
}
