#include "cli/render.h"

#include "base/encoding.h"

#define MAX_COLUMNS 8
#define MAX_PADDING 46 /* a longer cell pushes its own row out, and not the whole column */

static bool is_nested(json_t *value)
{
    return json_is_object(value) || json_is_object(json_array_get(value, 0));
}

static void add_value(json_t *value, struct buffer *out)
{
    size_t start = out->size;
    if (json_is_string(value)) {
        printable_encode(json_string_value(value), "", out);
    } else if (json_is_boolean(value)) {
        buffer_add_text(out, json_is_true(value) ? "yes" : "no");
    } else if (json_is_number(value)) {
        buffer_format(out, "%.15g", json_number_value(value));
    } else {
        for (size_t i = 0; i < json_array_size(value); i++) {
            buffer_add_text(out, i ? ", " : "");
            add_value(json_array_get(value, i), out);
        }
    }
    if (out->size == start)
        buffer_add_text(out, json_is_string(value) ? "\"\"" : "-");
}

static void add_label(const char *name, struct buffer *out)
{
    for (const char *c = name; *c; c++)
        buffer_add_byte(out, *c == '_' ? ' ' : (uint8_t)*c);
}

static bool fits_table(json_t *list)
{
    size_t index;
    json_t *row;
    json_array_foreach(list, index, row)
    {
        const char *name;
        json_t *value;
        if (json_object_size(row) > MAX_COLUMNS)
            return false;
        json_object_foreach(row, name, value)
        {
            if (is_nested(value) || !json_object_get(json_array_get(list, 0), name))
                return false;
        }
    }
    return true;
}

/* The cell of `row`, or with no row the heading. */
static void add_cell(json_t *row, const char *name, struct buffer *out)
{
    if (row)
        add_value(json_object_get(row, name), out);
    else
        add_label(name, out);
}

static void add_table(json_t *list, int indent, struct buffer *out)
{
    const char *names[MAX_COLUMNS];
    size_t widths[MAX_COLUMNS] = {0};
    size_t columns = 0;
    json_t *first = json_array_get(list, 0);
    for (void *at = json_object_iter(first); at; at = json_object_iter_next(first, at))
        names[columns++] = json_object_iter_key(at);

    for (int pass = 0; pass < 2; pass++) {
        for (size_t line = 0; line <= json_array_size(list); line++) {
            size_t line_start = out->size;
            buffer_format(out, "%*s", indent, "");
            for (size_t i = 0; i < columns; i++) {
                size_t start = out->size;
                add_cell(line ? json_array_get(list, line - 1) : NULL, names[i], out);
                size_t width = out->size - start;
                if (width > widths[i] && width <= MAX_PADDING)
                    widths[i] = width;
                if (i + 1 < columns)
                    buffer_format(out, "%*s", width < widths[i] ? (int)(widths[i] - width) + 2 : 2,
                                  "");
            }
            buffer_add_byte(out, '\n');
            if (pass == 0)
                buffer_truncate(out, line_start);
        }
    }
}

static void add_nested(json_t *value, int indent, bool in_list, struct buffer *out)
{
    if (json_is_array(value) && fits_table(value)) {
        add_table(value, indent, out);
        return;
    }
    for (size_t i = 0; i < json_array_size(value); i++) {
        buffer_add_text(out, i ? "\n" : "");
        add_nested(json_array_get(value, i), indent, true, out);
    }

    const char *name;
    json_t *field;
    json_object_foreach(value, name, field)
    {
        if (in_list && json_is_null(field))
            continue;
        buffer_format(out, "%*s", indent, "");
        add_label(name, out);
        buffer_add_text(out, is_nested(field) ? ":\n" : ": ");
        if (is_nested(field)) {
            add_nested(field, indent + 2, false, out);
        } else {
            add_value(field, out);
            buffer_add_byte(out, '\n');
        }
    }
}

void render(json_t *result, struct buffer *out)
{
    if (is_nested(result)) {
        add_nested(result, 0, false, out);
    } else if (json_array_size(result) > 0) {
        add_value(result, out);
        buffer_add_byte(out, '\n');
    }
}
