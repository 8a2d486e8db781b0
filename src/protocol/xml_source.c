#include "protocol/xml_source.h"

#include <iconv.h>
#include <openssl/asn1.h>
#include <strings.h>

#include "base/text.h"

/* `return FAIL_AT(text, offset, error, "...");` */
#define FAIL_AT(text, offset, error, ...) \
    FAIL_AT_LINE(error, line_at(text, offset), ERROR_PEER, __VA_ARGS__)

static size_t line_at(struct bytes text, size_t offset)
{
    size_t line = 1;
    for (size_t i = 0; i < offset; i++)
        line += text.data[i] == '\n';
    return line;
}

static struct bytes from(struct bytes text, size_t offset)
{
    return (struct bytes){text.data + offset, text.size - offset};
}

static bool starts_with(struct bytes text, const char *start)
{
    return text.size >= strlen(start) && memcmp(text.data, start, strlen(start)) == 0;
}

/* The offset of `wanted` at or after `offset`, or the size of the text. */
static size_t find(struct bytes text, size_t offset, const char *wanted)
{
    const uint8_t *found = memmem(text.data + offset, text.size - offset, wanted, strlen(wanted));
    return found ? (size_t)(found - text.data) : text.size;
}

static size_t skip(struct bytes text, size_t offset, const char *set)
{
    while (offset < text.size && text.data[offset] && strchr(set, text.data[offset]))
        offset++;
    return offset;
}

size_t xml_character(struct bytes text, unsigned long *code)
{
    int size = UTF8_getc(text.data, text.size < 4 ? (int)text.size : 4, code);
    return size > 0 && *code <= 0x10FFFF && (*code < 0xD800 || *code > 0xDFFF) ? (size_t)size : 0;
}

static size_t ascii_end(struct bytes text, size_t offset)
{
    for (uint64_t word; offset + sizeof word <= text.size; offset += sizeof word) {
        memcpy(&word, text.data + offset, sizeof word);
        if (word & 0x8080808080808080)
            break;
    }
    while (offset < text.size && text.data[offset] < 0x80)
        offset++;
    return offset;
}

static size_t utf8_end(struct bytes text)
{
    unsigned long code;
    size_t offset = ascii_end(text, 0);
    for (size_t size; offset < text.size && (size = xml_character(from(text, offset), &code));)
        offset = ascii_end(text, offset + size);
    return offset;
}

struct encoding {
    char name[41];
};

/* The empty name if none is declared. libxml2 checks the declaration's syntax later. */
static struct encoding declared_encoding(struct bytes text)
{
    struct encoding encoding = {""};
    text = from(text, skip(text, 0, XML_SPACE));
    if (!starts_with(text, "<?xml") || skip(text, 5, XML_SPACE) == 5)
        return encoding;
    text.size = find(text, 0, "?>");
    size_t at = find(text, 0, "encoding");
    if (at == text.size)
        return encoding;
    at = skip(text, at + strlen("encoding"), XML_SPACE "=\"'");
    for (size_t i = 0; i < sizeof encoding.name - 1 && at < text.size; i++, at++) {
        if (strchr("\"'", text.data[at]))
            break;
        encoding.name[i] = (char)text.data[at];
    }
    return encoding;
}

static bool is_one_of(const char *name, const char *const *names)
{
    while (*names && strcasecmp(name, *names) != 0)
        names++;
    return *names != NULL;
}

/* A peer must not choose among all of iconv's converters. */
static bool is_single_byte(const char *name)
{
    return is_one_of(name, (const char *[]){"US-ASCII", "ASCII", "ISO-8859-1", "latin1",
                                            "windows-1252", "cp1252", NULL});
}

static bool convert_single_byte(struct xml_source *source, const char *name, struct error *error)
{
    iconv_t converter = iconv_open("UTF-8", name);
    if ((intptr_t)converter == -1)
        return FAIL_AT_LINE(error, 1, ERROR_PEER, "this system cannot decode %s", name);
    SCOPED(buffer) converted = {0};
    char *input = (char *)source->text.data;
    size_t left = source->text.size;
    size_t room = 3 * left;
    char *output = (char *)buffer_extend(&converted, room);
    (void)iconv(converter, &input, &left, &output, &room);
    iconv_close(converter);
    if (left > 0)
        return FAIL_AT(source->text, source->text.size - left, error,
                       "byte 0x%02X is not %s, the declared encoding", (uint8_t)*input, name);
    buffer_truncate(&converted, converted.size - room);
    buffer_free(&source->copy);
    source->copy = TAKE(converted);
    source->text = buffer_bytes(&source->copy);
    return true;
}

static bool decode_file(struct bytes raw, struct xml_source *source, struct error *error)
{
    TRY(text_decode(raw, &source->copy, error));
    source->text = buffer_bytes(&source->copy);
    /* Editors change the encoding and leave the declaration, so it is the last resort. */
    struct encoding declared = declared_encoding(source->text);
    if (is_single_byte(declared.name) && utf8_end(source->text) < source->text.size)
        return convert_single_byte(source, declared.name, error);
    return true;
}

static bool decode_message(struct bytes raw, struct xml_source *source, struct error *error)
{
    bool is_utf16 = starts_with(raw, "\xFF\xFE") || starts_with(raw, "\xFE\xFF");
    if (is_utf16 && !text_decode(raw, &source->copy, error)) {
        error->class = ERROR_PEER;
        return false;
    }
    source->text = is_utf16 ? buffer_bytes(&source->copy)
                            : from(raw, starts_with(raw, "\xEF\xBB\xBF") ? 3 : 0);

    struct encoding declared = declared_encoding(source->text);
    if (is_one_of(declared.name, is_utf16 ? (const char *[]){"", "UTF-16", NULL}
                                          : (const char *[]){"", "UTF-8", "UTF8", NULL}))
        return true;
    if (is_utf16 || !is_single_byte(declared.name))
        return FAIL_AT_LINE(error, 1, ERROR_PEER,
                            "the declared encoding %s is wrong or not supported; use UTF-8",
                            declared.name);
    return ascii_end(source->text, 0) == source->text.size ||
           convert_single_byte(source, declared.name, error);
}

/* libxml2 guesses an encoding from NULs and from the first bytes. Leave it nothing to guess. */
static bool check_characters(struct bytes text, struct error *error)
{
    const uint8_t *nul = memchr(text.data, 0, text.size);
    if (nul)
        return FAIL_AT(text, (size_t)(nul - text.data), error, "there is a NUL byte");
    size_t end = utf8_end(text);
    if (end < text.size)
        return FAIL_AT(text, end, error, "byte 0x%02X is not UTF-8; save the XML as UTF-8",
                       text.data[end]);
    return true;
}

/*
 * One pass over the markup. libxml2 compares each attribute of a tag with all the others before it
 * reports the tag, so the limits cannot wait for it. Where the text is not well formed the pass may
 * end early, since libxml2 stops at the same piece of markup.
 */
struct scan {
    struct bytes text;
    uint8_t *writable; /* the same bytes, in a file */
    size_t at;
    size_t depth;
    size_t nodes;
};

/* What web pages and mail programs put where there was white space, or nothing. */
static bool is_stray_space(unsigned long code)
{
    return code == 0xA0 || code == 0xAD || (code >= 0x2000 && code <= 0x200F) || code == 0x2028 ||
           code == 0x2029 || code == 0x202F || code == 0x2060 || code == 0x3000 || code == 0xFEFF;
}

static void advance(struct scan *scan, size_t end)
{
    while (scan->writable && scan->at < end) {
        unsigned long code;
        size_t size = xml_character(from(scan->text, scan->at), &code);
        if (size && is_stray_space(code))
            memset(scan->writable + scan->at, ' ', size);
        scan->at++;
    }
    scan->at = end;
}

static void skip_past(struct scan *scan, size_t opening_size, const char *closing)
{
    size_t end = find(scan->text, scan->at + opening_size, closing);
    scan->at = end < scan->text.size ? end + strlen(closing) : end;
}

static bool scan_tag(struct scan *scan, struct error *error)
{
    struct bytes text = scan->text;
    size_t start = scan->at++;
    size_t next_tag = find(text, scan->at, "<");
    size_t attributes = 0;
    while (scan->at < next_tag && text.data[scan->at] != '>') {
        uint8_t c = text.data[scan->at];
        if (c != '"' && c != '\'')
            advance(scan, scan->at + 1);
        else if (++attributes <= LIMIT_XML_ATTRIBUTES)
            skip_past(scan, 1, c == '"' ? "\"" : "'");
        else
            return FAIL_AT(text, start, error,
                           "an element is past the limit of %d attributes and namespaces",
                           LIMIT_XML_ATTRIBUTES);
    }
    bool is_end_tag = starts_with(from(text, start), "</");
    if (scan->at >= next_tag || (is_end_tag && scan->depth == 0)) {
        scan->at = text.size;
    } else if (is_end_tag) {
        scan->depth--;
    } else if (scan->depth == LIMIT_XML_DEPTH) {
        return FAIL_AT(text, start, error, "elements are nested past the limit of %d levels",
                       LIMIT_XML_DEPTH);
    } else {
        scan->depth += text.data[scan->at - 1] != '/';
        scan->nodes += 1 + attributes;
    }
    return true;
}

/* libxml2 reports every -- in a comment, each time with a copy of the comment. */
static bool scan_comment(struct scan *scan, struct error *error)
{
    skip_past(scan, strlen("<!--"), "--");
    if (scan->at < scan->text.size && scan->text.data[scan->at] != '>')
        return FAIL_AT(scan->text, scan->at, error,
                       "the XML is not well formed: a comment has -- inside");
    return true;
}

static bool scan_markup(struct scan *scan, struct error *error)
{
    struct bytes rest = from(scan->text, scan->at);
    if (starts_with(rest, "<!--"))
        TRY(scan_comment(scan, error));
    else if (starts_with(rest, "<![CDATA["))
        skip_past(scan, strlen("<![CDATA["), "]]>");
    else if (starts_with(rest, "<?"))
        skip_past(scan, strlen("<?"), "?>");
    else if (starts_with(rest, "<!"))
        return FAIL_AT(scan->text, scan->at, error,
                       "a DOCTYPE or other DTD declaration is not allowed");
    else
        return scan_tag(scan, error);
    scan->nodes++;
    return true;
}

static size_t count_references(struct bytes text, size_t limit)
{
    size_t count = 0;
    for (size_t at = 0; count <= limit && (at = find(text, at, "&")) < text.size; at++)
        count++;
    return count;
}

static bool check_start(struct bytes text, size_t start, struct error *error)
{
    if (start == text.size)
        return FAIL_AT_LINE(error, 1, ERROR_PEER, "the document is empty");
    if (text.data[start] == '<')
        return true;
    size_t size = find(text, start, "\n") - start;
    return FAIL_AT(text, start, error, "the document starts with \"%.*s\", which is not XML",
                   size < 30 ? (int)size : 30, (const char *)text.data + start);
}

bool xml_source_prepare(struct bytes xml, enum xml_origin origin, size_t node_limit,
                        struct xml_source *source, struct error *error)
{
    if (xml.size == 0)
        xml = bytes_of_text("");
    TRY(origin == XML_FILE ? decode_file(xml, source, error) : decode_message(xml, source, error));
    struct bytes text = source->text;
    TRY(check_characters(text, error));

    struct scan scan = {.text = text, .writable = origin == XML_FILE ? source->copy.data : NULL};
    advance(&scan, find(text, 0, "<"));
    size_t start = skip(text, 0, XML_SPACE);
    TRY(check_start(text, start, error));
    scan.nodes = count_references(text, node_limit);
    for (; scan.at < text.size; advance(&scan, find(text, scan.at, "<"))) {
        TRY(scan_markup(&scan, error));
        if (scan.nodes > node_limit)
            return FAIL_AT(
                text, scan.at, error,
                "the document is past the limit of %zu elements, attributes and references",
                node_limit);
    }
    if (origin == XML_FILE) {
        source->lines_skipped = line_at(text, start) - 1;
        source->text = from(text, start);
    }
    return true;
}

void xml_source_free(struct xml_source *source)
{
    buffer_free(&source->copy);
    *source = (struct xml_source){0};
}
