/* XML Schema datatypes: checking a value against one, and reading it. Errors are ERROR_PEER. */
#pragma once

#include <time.h>

#include "base/arena.h"
#include "base/error.h"

/* xsd:token: white space is trimmed and each run becomes one space. NULL stays NULL. */
const char *xml_token(const char *text, struct arena *arena);
bool xml_token_is(const char *text, const char *word);

MUST_USE bool xml_positive_integer(const char *text, int64_t maximum, int64_t *value);

/* These two take text that passed xml_datatype_check(). A time with no zone is UTC. */
MUST_USE bool xml_base64(const char *text, struct arena *arena, struct bytes *bytes,
                         struct error *error);
MUST_USE bool xml_date_time(const char *text, time_t *time, struct error *error);

/* A type such as "token", narrowed by facets. */
struct xml_datatype;

/* Both are for our own schemas: NULL and false mean a name that is not supported. */
struct xml_datatype *xml_datatype_new(const char *name, struct arena *arena);
MUST_USE bool xml_datatype_restrict(struct xml_datatype *type, const char *facet, const char *value,
                                    struct arena *arena);

MUST_USE bool xml_datatype_check(const struct xml_datatype *type, const char *text,
                                 struct error *error);
