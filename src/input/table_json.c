/* Tables as JSON. Jansson parses each element; only the brackets around them are read here. */
#include "input/table_reading.h"

#include "base/json.h"

struct cells {
    struct buffer text[TABLE_COLUMNS + 1]; /* the last is for an unknown field */
};

static void cells_free(struct cells *cells)
{
    for (size_t i = 0; i < COUNT(cells->text); i++)
        buffer_free(&cells->text[i]);
}

static bool peek(struct table_reading *reading, size_t size, struct bytes *ahead,
                 struct error *error)
{
    bool read = text_reader_peek(reading->reader, size, ahead, error);
    reading->line = text_reader_line_number(reading->reader) + 1;
    return read;
}

/* Passes over white space, and sets `*next` to what follows, or NUL at the end. */
static bool look(struct table_reading *reading, char *next, struct error *error)
{
    for (;;) {
        struct bytes ahead;
        TRY(peek(reading, 1, &ahead, error));
        size_t spaces = strspn((const char *)ahead.data, " \t\n");
        *next = (char)ahead.data[0];
        if (spaces == 0)
            return true;
        text_reader_skip(reading->reader, spaces);
    }
}

/* Takes one of the characters in `marks`. */
static bool expect(struct table_reading *reading, const char *marks, char *mark,
                   struct error *error)
{
    TRY(look(reading, mark, error));
    if (!*mark)
        return FAIL(error, ERROR_OPERATOR, "the JSON is not closed; the file may be cut short");
    if (!strchr(marks, *mark))
        return FAIL(error, ERROR_OPERATOR, "not valid JSON: '%c'%s%s%s expected", marks[0],
                    marks[1] ? " or '" : "", marks + 1, marks[1] ? "'" : "");
    text_reader_skip(reading->reader, 1);
    return true;
}

static bool read_value(struct table_reading *reading, json_t **value, struct error *error)
{
    char next;
    struct bytes ahead;
    json_error_t fault;
    TRY(look(reading, &next, error) && peek(reading, LIMIT_TABLE_ROW, &ahead, error));
    size_t size = ahead.size < LIMIT_TABLE_ROW ? ahead.size : LIMIT_TABLE_ROW;
    *value = json_loadb((const char *)ahead.data, size,
                        JSON_DECODE_ANY | JSON_DISABLE_EOF_CHECK | JSON_REJECT_DUPLICATES, &fault);
    if (*value) {
        text_reader_skip(reading->reader, (size_t)fault.position);
        return true;
    }
    if ((size_t)fault.position >= LIMIT_TABLE_ROW)
        return FAIL(error, ERROR_OPERATOR, "the element is past the limit of %zu bytes",
                    LIMIT_TABLE_ROW);
    reading->line += fault.line > 1 ? (size_t)fault.line - 1 : 0;
    return FAIL(error, ERROR_OPERATOR, "not valid JSON: %s%s", fault.text,
                (size_t)fault.position >= size ? "; the file may be cut short" : "");
}

/* False if the value has an object in it. */
static bool add_text(const json_t *value, struct buffer *out)
{
    if (json_is_string(value)) {
        buffer_add(out, text_trim(bytes_of_text(json_string_value(value))));
    } else if (json_is_array(value)) {
        for (size_t i = 0; i < json_array_size(value); i++) {
            buffer_add_text(out, i ? ", " : "");
            TRY(add_text(json_array_get(value, i), out));
        }
    } else if (!json_is_null(value) && !json_is_object(value)) {
        OWNED(char) text = NEED(json_dumps(value, JSON_ENCODE_ANY));
        buffer_add_text(out, text);
    }
    return !json_is_object(value);
}

/* Whatever is nested in an unknown field is shown too, under that field's name. */
static bool visit_other(const struct table_reading *reading, const char *name, json_t *value,
                        struct buffer *text, struct error *error)
{
    for (size_t i = 0; i < json_array_size(value); i++)
        TRY(visit_other(reading, name, json_array_get(value, i), text, error));
    for (void *at = json_object_iter(value); at; at = json_object_iter_next(value, at))
        TRY(visit_other(reading, name, json_object_iter_value(at), text, error));
    buffer_truncate(text, 0);
    return json_is_array(value) || !add_text(value, text) || text->size == 0 ||
           reading->form->visit_other(name, buffer_text(text), reading->argument, error);
}

static bool visit_element(const struct table_reading *reading, json_t *element, struct error *error)
{
    if (!json_is_object(element))
        return FAIL(error, ERROR_OPERATOR, "an element of the array is not an object");
    const struct table_form *form = reading->form;
    SCOPED(cells) cells = {0};
    struct table_header header = {0};
    struct table_row row = {.line = reading->line, .is_json = true};
    for (void *at = json_object_iter(element); at; at = json_object_iter_next(element, at)) {
        const char *name = json_object_iter_key(at);
        json_t *value = json_object_iter_value(at);
        int column = table_header_add(form, &header, name);
        if (column < 0 && form->visit_other)
            TRY(visit_other(reading, name, value, &cells.text[TABLE_COLUMNS], error));
        if (column < 0)
            continue;
        if (!add_text(value, &cells.text[column]))
            return table_refuse("field", name, "an object cannot stand here", error);
        row.cells[column] = buffer_text(&cells.text[column]);
    }
    return table_header_check(form, &header, "field", error) &&
           form->visit(&row, reading->argument, error);
}

/* An array that is not `wanted` is passed over, whatever its length. */
static bool read_array(struct table_reading *reading, bool wanted, struct error *error)
{
    char mark;
    TRY(expect(reading, "[", &mark, error) && look(reading, &mark, error));
    if (mark == ']')
        return expect(reading, "]", &mark, error);
    do {
        OWNED(json_t) element = NULL;
        TRY(read_value(reading, &element, error));
        if (wanted)
            TRY(visit_element(reading, element, error));
        TRY(expect(reading, ",]", &mark, error));
    } while (mark == ',');
    return true;
}

static bool read_member(struct table_reading *reading, bool *found, struct error *error)
{
    char mark;
    OWNED(json_t) key = NULL;
    OWNED(json_t) value = NULL;
    TRY(read_value(reading, &key, error));
    if (!json_is_string(key))
        return FAIL(error, ERROR_OPERATOR, "not valid JSON: a key is not a string");
    TRY(expect(reading, ":", &mark, error) && look(reading, &mark, error));
    if (mark != '[')
        return read_value(reading, &value, error);
    bool wanted = table_spelled(json_string_value(key), reading->form->keys);
    if (wanted && *found)
        return table_refuse("key", json_string_value(key), "a second array of rows", error);
    *found |= wanted;
    return read_array(reading, wanted, error);
}

static bool read_object(struct table_reading *reading, struct error *error)
{
    char mark;
    bool found = false;
    TRY(expect(reading, "{", &mark, error) && look(reading, &mark, error));
    while (mark != '}')
        TRY(read_member(reading, &found, error) && expect(reading, ",}", &mark, error));
    const char *keys = reading->form->keys ? reading->form->keys : "";
    return found || FAIL(error, ERROR_OPERATOR, "the JSON is not an array of objects%s%.*s%s",
                         *keys ? ", and has none under \"" : "", (int)strcspn(keys, " "), keys,
                         *keys ? "\"" : "");
}

bool table_read_json(struct table_reading *reading, struct error *error)
{
    char mark;
    TRY(look(reading, &mark, error));
    TRY(mark == '[' ? read_array(reading, true, error) : read_object(reading, error));
    TRY(look(reading, &mark, error));
    return !mark || FAIL(error, ERROR_OPERATOR, "more follows the JSON; import one file at a time");
}
