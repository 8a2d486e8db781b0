#include "support/xml.h"

#include <fts.h>
#include <libxml/parser.h>
#include <libxml/parserInternals.h>
#include <libxml/relaxng.h>

#include "base/embedded.h"
#include "support/unit.h"

const char *repeated(const char *piece, size_t count, struct arena *arena)
{
    struct buffer text = {0};
    for (size_t i = 0; i < count; i++)
        buffer_add_text(&text, piece);
    return (const char *)arena_take(arena, &text).data;
}

const char *replaced(const char *text, const char *old, const char *new, struct arena *arena)
{
    const char *at = strstr(text, old);
    assert_non_null(at);
    return arena_format(arena, "%.*s%s%s", (int)(at - text), text, new, at + strlen(old));
}

const char *awkward_text(uint64_t *seed, size_t minimum, size_t maximum, struct arena *arena)
{
    static const char *const characters[] = {
        "a",    "Z",      "0",      "<",      ">",      "&",      "\"",         "'",  "]",
        "#",    ";",      "-",      "%",      "\\",     " ",      "\t",         "\n", "\r",
        "\x7F", "\u00E9", "\u00A0", "\u200B", "\u2028", "\uFEFF", "\U0001F600",
    };
    struct buffer text = {0};
    for (size_t left = minimum + seeded_next(seed) % (maximum - minimum + 1); left > 0; left--)
        buffer_add_text(&text, characters[seeded_next(seed) % COUNT(characters)]);
    return (const char *)arena_take(arena, &text).data;
}

const char *awkward_token(uint64_t *seed, size_t maximum, struct arena *arena)
{
    char *text = (char *)awkward_text(seed, 1, maximum, arena);
    for (char *c = text; *c; c++) {
        if (strchr(" \t\r\n", *c))
            *c = c > text && c[-1] != ' ' && c[1] ? ' ' : '_';
    }
    return text;
}

void assert_same_text(const char *actual, const char *expected)
{
    if (actual && expected)
        assert_string_equal(actual, expected);
    else
        assert_ptr_equal(actual, expected);
}

static void ignore(void *context, const char *format, ...)
{
    (void)context, (void)format;
}

static xmlParserInput *load_included(const char *name, const char *id, xmlParserCtxt *parser)
{
    (void)id;
    SCOPED(buffer) path = {0};
    buffer_format(&path, "src/protocol/%s", name);
    return xmlNewStringInputStream(parser, (const xmlChar *)embedded_text(buffer_text(&path)));
}

/* Keeps the last one. */
static xmlRelaxNG *compiled(const char *path)
{
    static xmlRelaxNG *schema;
    static const char *source;
    if (source != embedded_text(path)) {
        source = embedded_text(path);
        xmlRelaxNGFree(schema);
        xmlExternalEntityLoader usual = xmlGetExternalEntityLoader();
        xmlSetExternalEntityLoader(load_included);
        xmlRelaxNGParserCtxt *compiler = xmlRelaxNGNewMemParserCtxt(source, (int)strlen(source));
        schema = xmlRelaxNGParse(compiler);
        xmlRelaxNGFreeParserCtxt(compiler);
        xmlSetExternalEntityLoader(usual);
    }
    assert_non_null(schema);
    return schema;
}

bool libxml2_accepts(const char *schema_path, struct bytes xml)
{
    xmlRelaxNG *schema = compiled(schema_path);
    xmlSetGenericErrorFunc(NULL, ignore);
    xmlDoc *document =
        xmlReadMemory((const char *)xml.data, (int)xml.size, NULL, NULL, XML_PARSE_NONET);
    xmlRelaxNGValidCtxt *validator = xmlRelaxNGNewValidCtxt(schema);
    bool valid = document && xmlRelaxNGValidateDoc(validator, document) == 0;
    xmlRelaxNGFreeValidCtxt(validator);
    xmlFreeDoc(document);
    xmlSetGenericErrorFunc(NULL, NULL);
    return valid;
}

size_t xml_vector_count(const char *folder)
{
    FTS *walk = NEED(fts_open((char *[]){(char *)vector_path(folder), NULL}, FTS_LOGICAL, NULL));
    size_t count = 0;
    for (const FTSENT *entry; (entry = fts_read(walk));) {
        const char *ending = strrchr(entry->fts_name, '.');
        count += ending && strcmp(ending, ".xml") == 0;
    }
    fts_close(walk);
    return count;
}
