/*
 * The one XML reader: libxml2 with no DTD, entities or network, and with bounded work on any input.
 * Every error starts "line N: ", except that of a file that is not text at all.
 */
#pragma once

#include "base/arena.h"
#include "base/error.h"
#include "base/limits.h"

#define XML_SPACE " \t\r\n"
#define XML_OWN_NAMESPACE "http://www.w3.org/XML/1998/namespace"

struct xml_name {
    const char *namespace; /* "" for none */
    const char *local;
};

struct xml_attribute {
    struct xml_name name;
    const char *value;
};

struct xml_element {
    struct xml_name name;
    size_t line;        /* where the start tag ends */
    struct buffer text; /* all the text directly inside, joined */
    struct xml_element *children;
    struct xml_element *next;
    size_t attribute_count;
    struct xml_attribute attributes[];
};

enum xml_origin {
    XML_MESSAGE, /* held to the letter of XML 1.0 */
    XML_FILE,    /* as people save and paste it: see xml_source.h */
};

/*
 * `node_limit` bounds the elements, attributes, references, comments and processing instructions
 * together. `arena` owns the tree, which keeps no pointer into `xml`.
 */
MUST_USE bool xml_read(struct bytes xml, enum xml_origin origin, size_t node_limit,
                       struct arena *arena, struct xml_element **root, struct error *error);

/*
 * The root element's namespace, for choosing a reader: it vouches for nothing. Empty if there is
 * none, or no root in the first 16 KiB.
 */
const char *xml_root_namespace(struct bytes xml, struct arena *arena);

bool xml_name_equal(struct xml_name a, struct xml_name b);
bool xml_is_named(const struct xml_element *element, const char *local);
size_t xml_child_count(const struct xml_element *element);

/* NULL if there is none. The second is for attributes in no namespace, as nearly all are. */
const struct xml_attribute *xml_find_attribute(const struct xml_element *element,
                                               struct xml_name name);
const char *xml_attribute(const struct xml_element *element, const char *local);

/* `return XML_FAIL(element, error, "...");` is an ERROR_PEER on the element's line. */
#define XML_FAIL(element, error, ...) FAIL_AT_LINE(error, (element)->line, ERROR_PEER, __VA_ARGS__)
