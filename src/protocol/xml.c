#include "protocol/xml.h"

#include <libxml/SAX2.h>
#include <libxml/parser.h>
#include <limits.h>
#include <pthread.h>

#include "protocol/xml_source.h"

#if LIBXML_VERSION >= 21200
typedef const xmlError reported_error;
#else
typedef xmlError reported_error;
#endif

struct reader {
    xmlParserCtxt *parser;
    size_t lines_skipped;
    struct arena *arena;
    struct error *error;
    bool failed;
    struct xml_element *root;
    size_t depth;
    struct xml_element *open[LIMIT_XML_DEPTH];
    struct xml_element **link[LIMIT_XML_DEPTH + 1]; /* where each level's next element goes */
};

static size_t source_line(const struct reader *reader, int line)
{
    return reader->lines_skipped + (line > 0 ? (size_t)line : 1);
}

static void on_error(void *context, reported_error *report)
{
    struct reader *reader = context;
    if (reader->failed || report->level < XML_ERR_ERROR)
        return;
    reader->failed = true;
    const char *cause = report->message ? report->message : "no cause is known";
    size_t size = strcspn(cause, "\n");
    /* libxml2 2.9 calls this "extra content". */
    if (report->code == XML_ERR_DOCUMENT_END && reader->depth > 0)
        error_set(reader->error, ERROR_PEER, "the document ends inside element %.60s",
                  reader->open[reader->depth - 1]->name.local);
    else if (report->code == XML_ERR_DOCUMENT_END && !reader->root)
        error_set(reader->error, ERROR_PEER, "the document ends before its root element");
    else
        error_set(reader->error, ERROR_PEER, "%.*s", size < 200 ? (int)size : 200, cause);
    error_prefix(reader->error, "the XML is not well formed");
    error_at_line(reader->error, source_line(reader, report->line));
}

/* Names stay in the parser's dictionary, so a long namespace is stored once. */
static struct xml_name name_of(const xmlChar *namespace, const xmlChar *local)
{
    return (struct xml_name){namespace ? (const char *)namespace : "", (const char *)local};
}

/* With entity substitution off, libxml2 hands each & over as &#38;. */
static const char *attribute_value(const xmlChar *at, const xmlChar *end, struct arena *arena)
{
    static const char ampersand[] = "&#38;";
    char *value = arena_keep(arena, reallocate(NULL, (size_t)(end - at) + 1, 1), free);
    char *to = value;
    for (const xmlChar *found; (found = memmem(at, (size_t)(end - at), ampersand, 1));) {
        to = mempcpy(to, at, (size_t)(found - at) + 1);
        size_t size = sizeof ampersand - 1;
        at = found + ((size_t)(end - found) >= size && !memcmp(found, ampersand, size) ? size : 1);
    }
    *(char *)mempcpy(to, at, (size_t)(end - at)) = '\0';
    return value;
}

static void element_free(void *element)
{
    buffer_free(&((struct xml_element *)element)->text);
    free(element);
}

static void on_start(void *context, const xmlChar *local, const xmlChar *prefix,
                     const xmlChar *namespace, int declaration_count, const xmlChar **declarations,
                     int attribute_count, int defaulted_count, const xmlChar **attributes)
{
    (void)prefix, (void)declaration_count, (void)declarations, (void)defaulted_count;
    struct reader *reader = context;
    if (reader->depth == LIMIT_XML_DEPTH || attribute_count > LIMIT_XML_ATTRIBUTES) {
        if (!reader->failed)
            error_set(reader->error, ERROR_BUG, "an XML element got past the check of its limits");
        reader->failed = true;
    }
    /* libxml2 goes on after a namespace error, and on_error() is no safe place to stop it. */
    if (reader->failed) {
        xmlStopParser(reader->parser);
        return;
    }

    size_t count = (size_t)attribute_count;
    struct xml_element *element =
        allocate(1, sizeof *element + count * sizeof *element->attributes);
    arena_keep(reader->arena, element, element_free);
    element->name = name_of(namespace, local);
    element->line = source_line(reader, xmlSAX2GetLineNumber(reader->parser));
    element->attribute_count = count;
    /* Five entries each: local name, prefix, namespace, start and end of the value. */
    for (size_t i = 0; i < count; i++, attributes += 5) {
        element->attributes[i].name = name_of(attributes[2], attributes[0]);
        element->attributes[i].value = attribute_value(attributes[3], attributes[4], reader->arena);
    }

    *reader->link[reader->depth] = element;
    reader->link[reader->depth] = &element->next;
    reader->open[reader->depth++] = element;
    reader->link[reader->depth] = &element->children;
}

static void on_end(void *context, const xmlChar *local, const xmlChar *prefix,
                   const xmlChar *namespace)
{
    (void)local, (void)prefix, (void)namespace;
    struct reader *reader = context;
    if (!reader->failed)
        reader->depth--;
}

static void on_text(void *context, const xmlChar *text, int size)
{
    struct reader *reader = context;
    if (!reader->failed && reader->depth > 0)
        buffer_add(&reader->open[reader->depth - 1]->text, (struct bytes){text, (size_t)size});
}

static void parser_free(void *parser)
{
    xmlFreeParserCtxt(parser);
}

/* With no handler for DTDs or entities, none can be declared or loaded. */
static void start_parser(struct reader *reader, xmlSAXHandler handlers)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, xmlInitParser);
    handlers.initialized = XML_SAX2_MAGIC;
    handlers.serror = on_error;
    reader->link[0] = &reader->root;
    /* The push parser stops at its first fatal error. The other reads on, past what was scanned. */
    reader->parser = NEED(xmlCreatePushParserCtxt(&handlers, reader, NULL, 0, NULL));
    arena_keep(reader->arena, reader->parser, parser_free);
    /* Without HUGE, libxml2 refuses a document of over 10 MB. Our own limits stand in for its. */
    xmlCtxtUseOptions(reader->parser, XML_PARSE_NONET | XML_PARSE_IGNORE_ENC | XML_PARSE_HUGE);
}

/* libxml2 copies each chunk. It also scans unfinished markup anew for each, so they are large. */
static bool feed(struct reader *reader, struct bytes text)
{
    do {
        size_t size = text.size < 4 * MIB ? text.size : 4 * MIB;
        TRY(xmlParseChunk(reader->parser, (const char *)text.data, (int)size, size == text.size) ==
            0);
        text = (struct bytes){text.data + size, text.size - size};
    } while (text.size > 0 && !reader->failed);
    return true;
}

static void on_root(void *context, const xmlChar *local, const xmlChar *prefix,
                    const xmlChar *namespace, int declaration_count, const xmlChar **declarations,
                    int attribute_count, int defaulted_count, const xmlChar **attributes)
{
    (void)attribute_count;
    struct reader *reader = context;
    on_start(context, local, prefix, namespace, declaration_count, declarations, 0, defaulted_count,
             attributes);
    xmlStopParser(reader->parser);
}

const char *xml_root_namespace(struct bytes xml, struct arena *arena)
{
    struct error ignored;
    struct reader reader = {.arena = arena, .error = &ignored};
    xml.size = xml.size < 16 * KIB ? xml.size : 16 * KIB;
    /* As in xml_read(), libxml2 sees no DTD and has no encoding to guess. */
    if (xml.size == 0 || memchr(xml.data, 0, xml.size) || memmem(xml.data, xml.size, "<!D", 3))
        return "";
    start_parser(&reader, (xmlSAXHandler){.startElementNs = on_root});
    (void)feed(&reader, xml);
    return reader.root ? reader.root->name.namespace : "";
}

bool xml_read(struct bytes xml, enum xml_origin origin, size_t node_limit, struct arena *arena,
              struct xml_element **root, struct error *error)
{
    *root = NULL;
    if (xml.size > INT_MAX / 4)
        return FAIL_AT_LINE(error, 1, ERROR_PEER, "the document is too large for libxml2");
    SCOPED(xml_source) source = {0};
    TRY(xml_source_prepare(xml, origin, node_limit, &source, error));

    struct reader reader = {.lines_skipped = source.lines_skipped, .arena = arena, .error = error};
    start_parser(&reader, (xmlSAXHandler){.startElementNs = on_start,
                                          .endElementNs = on_end,
                                          .characters = on_text,
                                          .ignorableWhitespace = on_text,
                                          .cdataBlock = on_text});
    bool parsed = feed(&reader, source.text);
    if (reader.failed)
        return false;
    if (!parsed || !reader.root || reader.depth > 0)
        return FAIL_AT_LINE(error, 1, ERROR_PEER, "the XML is not well formed");
    *root = reader.root;
    return true;
}

bool xml_name_equal(struct xml_name a, struct xml_name b)
{
    return strcmp(a.local, b.local) == 0 && strcmp(a.namespace, b.namespace) == 0;
}

bool xml_is_named(const struct xml_element *element, const char *local)
{
    return strcmp(element->name.local, local) == 0;
}

size_t xml_child_count(const struct xml_element *element)
{
    size_t count = 0;
    for (const struct xml_element *child = element->children; child; child = child->next)
        count++;
    return count;
}

const struct xml_attribute *xml_find_attribute(const struct xml_element *element,
                                               struct xml_name name)
{
    for (size_t i = 0; i < element->attribute_count; i++) {
        if (xml_name_equal(element->attributes[i].name, name))
            return &element->attributes[i];
    }
    return NULL;
}

const char *xml_attribute(const struct xml_element *element, const char *local)
{
    const struct xml_attribute *found = xml_find_attribute(element, (struct xml_name){"", local});
    return found ? found->value : NULL;
}
