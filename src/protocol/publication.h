/* The XML of RFC 8181, in both directions. */
#pragma once

#include "base/arena.h"
#include "base/error.h"

#define PUBLICATION_CONTENT_TYPE "application/rpki-publication"
#define PUBLICATION_NAMESPACE "http://www.hactrn.net/uris/rpki/publication-spec/"

enum publication_type {
    PUBLICATION_CHANGE, /* a query of <publish/> and <withdraw/> */
    PUBLICATION_LIST,
    PUBLICATION_SUCCESS,
    PUBLICATION_LIST_REPLY, /* also a reply with nothing in it */
    PUBLICATION_ERROR,
};

/* Section 2.5. */
enum publication_code {
    PUBLICATION_XML_ERROR,
    PUBLICATION_PERMISSION_FAILURE,
    PUBLICATION_BAD_CMS_SIGNATURE,
    PUBLICATION_OBJECT_ALREADY_PRESENT,
    PUBLICATION_NO_OBJECT_PRESENT,
    PUBLICATION_NO_OBJECT_MATCHING_HASH,
    PUBLICATION_CONSISTENCY_PROBLEM,
    PUBLICATION_OTHER_ERROR,
};

const char *publication_code_name(enum publication_code code);

/* A <publish/>, a <withdraw/>, or one object of a list reply. */
struct pdu {
    const char *tag;
    const char *uri;
    const char *hash;     /* hexadecimal, in either case and of any length; or NULL */
    struct bytes content; /* absent unless it is a <publish/> */
};

/* A view. */
struct publication {
    enum publication_type type;
    struct pdu *pdus;
    size_t count;
    struct {
        enum publication_code code;
        const char *tag;  /* or NULL */
        const char *text; /* or NULL */
    } report;             /* the first <report_error/> */
};

/* Errors are ERROR_PEER. `arena` owns the result, which keeps no pointer into `xml`. */
MUST_USE bool publication_read(struct bytes xml, struct arena *arena, struct publication *message,
                               struct error *error);

/* Appends the XML. An error's text is reduced to ASCII that needs no entity, for Krill. */
void publication_write(const struct publication *message, struct buffer *out);
