/*
 * Writes XML that is well formed whatever the values hold: they are escaped so that a reader gets
 * them back exactly, and what XML cannot carry becomes U+FFFD. Names are the caller's literals.
 */
#pragma once

#include "base/buffer.h"

#define XML_DECLARATION "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"

/* `struct xml_writer writer = {.out = out};` */
struct xml_writer {
    struct buffer *out;
    size_t depth;
    bool in_tag;   /* attributes may follow */
    bool has_text; /* the open element does */
};

void xml_write_declaration(struct xml_writer *writer);
void xml_write_start(struct xml_writer *writer, const char *name);

/* A NULL value writes nothing. */
void xml_write_attribute(struct xml_writer *writer, const char *name, const char *value);
void xml_write_text(struct xml_writer *writer, const char *text);
void xml_write_base64(struct xml_writer *writer, struct bytes bytes);
void xml_write_end(struct xml_writer *writer, const char *name);

/* Ends the start tag of an element whose children are written elsewhere. */
void xml_write_open(struct xml_writer *writer);
