#include "protocol/xml_write.h"

#include "base/encoding.h"
#include "protocol/xml_source.h"

#define PLAIN_IN_ATTRIBUTE                                                 \
    "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789 !#$%'" \
    "()*+,-./:;=?@[\\]^_`{|}~"
#define PLAIN_IN_TEXT PLAIN_IN_ATTRIBUTE "\"\t\n"

/* NULL if the character stands for itself. */
static const char *replacement(unsigned long code)
{
    static const char *const references[] = {
        ['\t'] = "&#9;", ['\n'] = "&#10;", ['\r'] = "&#13;", ['"'] = "&quot;",
        ['&'] = "&amp;", ['<'] = "&lt;",   ['>'] = "&gt;",
    };
    if (code < COUNT(references) && references[code])
        return references[code];
    return code < ' ' || code == 0xFFFE || code == 0xFFFF ? "\xEF\xBF\xBD" : NULL;
}

static void escape(const char *text, const char *plain, struct buffer *out)
{
    for (;;) {
        size_t size = strspn(text, plain);
        buffer_add(out, (struct bytes){(const uint8_t *)text, size});
        text += size;
        if (!*text)
            return;
        unsigned long code;
        size = xml_character((struct bytes){(const uint8_t *)text, strnlen(text, 4)}, &code);
        const char *other = replacement(size ? code : 0);
        buffer_add(out, other ? bytes_of_text(other) : (struct bytes){(const uint8_t *)text, size});
        text += size ? size : 1;
    }
}

static void indent(const struct xml_writer *writer)
{
    memset(buffer_extend(writer->out, 2 * writer->depth), ' ', 2 * writer->depth);
}

static void start_text(struct xml_writer *writer)
{
    if (TAKE(writer->in_tag))
        buffer_add_byte(writer->out, '>');
    writer->has_text = true;
}

void xml_write_declaration(struct xml_writer *writer)
{
    buffer_add_text(writer->out, XML_DECLARATION);
}

void xml_write_open(struct xml_writer *writer)
{
    if (TAKE(writer->in_tag))
        buffer_add_text(writer->out, ">\n");
}

void xml_write_start(struct xml_writer *writer, const char *name)
{
    xml_write_open(writer);
    indent(writer);
    buffer_add_byte(writer->out, '<');
    buffer_add_text(writer->out, name);
    writer->depth++;
    writer->in_tag = true;
}

void xml_write_attribute(struct xml_writer *writer, const char *name, const char *value)
{
    if (!value)
        return;
    buffer_add_byte(writer->out, ' ');
    buffer_add_text(writer->out, name);
    buffer_add_text(writer->out, "=\"");
    escape(value, PLAIN_IN_ATTRIBUTE, writer->out);
    buffer_add_byte(writer->out, '"');
}

void xml_write_text(struct xml_writer *writer, const char *text)
{
    start_text(writer);
    escape(text, PLAIN_IN_TEXT, writer->out);
}

void xml_write_base64(struct xml_writer *writer, struct bytes bytes)
{
    start_text(writer);
    base64_encode(bytes, writer->out);
}

void xml_write_end(struct xml_writer *writer, const char *name)
{
    writer->depth--;
    if (TAKE(writer->in_tag)) {
        buffer_add_text(writer->out, "/>\n");
        return;
    }
    if (!TAKE(writer->has_text))
        indent(writer);
    buffer_add_text(writer->out, "</");
    buffer_add_text(writer->out, name);
    buffer_add_text(writer->out, ">\n");
}
