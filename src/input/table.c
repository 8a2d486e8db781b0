#include "input/table_reading.h"

#include <ctype.h>

#include "base/encoding.h"

#define DIGITS "0123456789"
#define SPELLING 48
#define EXACT_DIGITS 11 /* a spreadsheet writes a longer number with an exponent */

/* Returns the length, or zero if it is too long to be a spelling. */
static size_t simplify(const char *text, char simple[SPELLING])
{
    size_t length = 0;
    for (const unsigned char *c = (const unsigned char *)text; *c; c++) {
        if (length + 1 == SPELLING)
            return 0;
        if (isalnum(*c))
            simple[length++] = (char)tolower(*c);
    }
    simple[length] = '\0';
    return length;
}

static bool has_word(const char *words, const char *word, size_t length)
{
    for (const char *at = words; length && at && (at = strstr(at, word)); at++) {
        if ((at == words || at[-1] == ' ') && (!at[length] || at[length] == ' '))
            return true;
    }
    return false;
}

bool table_spelled(const char *text, const char *spellings)
{
    char simple[SPELLING];
    return has_word(spellings, simple, simplify(text, simple));
}

int table_header_add(const struct table_form *form, struct table_header *header,
                     const char *heading)
{
    char simple[SPELLING];
    size_t length = simplify(heading, simple);
    for (int i = 0; i < TABLE_COLUMNS; i++) {
        if (!has_word(form->columns[i].spellings, simple, length))
            continue;
        if (header->headings[i]) {
            header->clash[0] = header->headings[i];
            header->clash[1] = heading;
        }
        header->headings[i] = heading;
        header->count++;
        return i;
    }
    return -1;
}

unsigned table_header_lack(const struct table_form *form, const struct table_header *header)
{
    uint32_t present = 1;
    for (size_t i = 0; i < TABLE_COLUMNS; i++)
        present |= header->headings[i] ? 1U << form->columns[i].need : 0;
    for (size_t i = 0; i < TABLE_COLUMNS; i++) {
        if (!(present & 1U << form->columns[i].need))
            return form->columns[i].need;
    }
    return 0;
}

bool table_header_check(const struct table_form *form, const struct table_header *header,
                        const char *noun, struct error *error)
{
    if (header->clash[0])
        return FAIL(error, ERROR_OPERATOR,
                    "the %ss \"%.60s\" and \"%.60s\" mean the same; remove or rename one", noun,
                    header->clash[0], header->clash[1]);
    unsigned lack = table_header_lack(form, header);
    if (!lack)
        return true;
    SCOPED(buffer) names = {0};
    for (size_t i = 0; i < TABLE_COLUMNS; i++) {
        if (form->columns[i].need == lack)
            buffer_format(&names, "%s\"%s\"", names.size ? " or " : "", form->columns[i].name);
    }
    return FAIL(error, ERROR_OPERATOR, "no %s is named %s", noun, buffer_text(&names));
}

/* A title may start with a bracket too, but not with a bracket and then one of these. */
static bool is_json(const char *text)
{
    text += strspn(text, " \t\n");
    if (*text != '[' && *text != '{')
        return false;
    return strchr("{}[]\"'", text[1 + strspn(text + 1, " \t\n")]) != NULL;
}

bool table_read(text_reader *reader, const char *name, const struct table_form *form,
                void *argument, struct error *error)
{
    struct table_reading reading = {reader, form, argument, 0};
    struct bytes start;
    if (text_reader_peek(reader, 4 * KIB, &start, error) &&
        (is_json((const char *)start.data) ? table_read_json(&reading, error)
                                           : table_read_csv(&reading, error)))
        return true;
    return FAIL(error, ERROR_OPERATOR, "%s:%zu: %s", name,
                reading.line ? reading.line : text_reader_line_number(reader) + 1, error->text);
}

bool table_fail_at(const char *name, const char *cell, struct error *error)
{
    SCOPED(buffer) quoted = {0};
    printable_encode(cell, "", &quoted);
    return FAIL_IN(error, "%s \"%.100s\"", name, buffer_text(&quoted));
}

bool table_refuse(const char *name, const char *cell, const char *fault, struct error *error)
{
    error_set(error, ERROR_OPERATOR, "%s", fault);
    return table_fail_at(name, cell, error);
}

static bool spreadsheet_would_change(const char *cell)
{
    size_t length = strlen(cell);
    if (length == 0)
        return false;
    if (strchr("=+-@' \t\r\n", *cell))
        return true;
    if (strspn(cell, DIGITS) == length)
        return length > EXACT_DIGITS || (*cell == '0' && length > 1);
    bool is_address = strstr(cell, "::") || strchr(cell, '.') != strrchr(cell, '.');
    return strchr(DIGITS ".", *cell) && strspn(cell, DIGITS "Ee.,+-/:% ") == length && !is_address;
}

void table_write_row(const char *const *cells, size_t count, struct buffer *out)
{
    for (size_t i = 0; i < count; i++) {
        const char *cell = cells[i] ? cells[i] : "";
        const char *quote = strpbrk(cell, ",;\"\t\r\n#") ? "\"" : "";
        buffer_format(out, "%s%s%s", i ? "," : "", quote,
                      spreadsheet_would_change(cell) ? "'" : "");
        for (const char *c = cell; *c; c++) {
            if (*c == '"')
                buffer_add_byte(out, '"');
            buffer_add_byte(out, (uint8_t)*c);
        }
        buffer_add_text(out, quote);
    }
    buffer_add_text(out, "\r\n");
}
