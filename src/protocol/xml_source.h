/* What happens to a document before libxml2 sees it: it becomes UTF-8 and is held to the limits. */
#pragma once

#include "protocol/xml.h"

struct xml_source {
    struct bytes text;    /* valid UTF-8, in the input or in `copy` */
    size_t lines_skipped; /* before `text` */
    struct buffer copy;
};

/*
 * A file may also be in any form that text_decode() reads, whatever its declaration says, may have
 * white space before the declaration, and may have no-break and zero-width spaces anywhere outside
 * attribute values, where they count as white space.
 */
MUST_USE bool xml_source_prepare(struct bytes xml, enum xml_origin origin, size_t node_limit,
                                 struct xml_source *source, struct error *error);
void xml_source_free(struct xml_source *source);

/* The size of the UTF-8 character that `text` starts with, or 0 if it is malformed. */
size_t xml_character(struct bytes text, unsigned long *code);
