/* Reading the eContent of signed objects. Errors are ERROR_PEER, and cite no rule. */
#pragma once

#include "base/arena.h"
#include "object/der.h"

/* `*fields` is the content of the one SEQUENCE, in DER, that `content` must be. */
MUST_USE bool econtent_open(struct bytes content, struct bytes *fields, struct error *error);

/* These take the field `name` off `*rest`. */
MUST_USE bool econtent_take(struct bytes *rest, uint8_t tag, const char *name,
                            struct bytes *content, struct error *error);
MUST_USE bool econtent_take_number(struct bytes *rest, const char *name, uint32_t *number,
                                   struct error *error);
MUST_USE bool econtent_take_text(struct bytes *rest, uint8_t tag, const char *name,
                                 struct arena *arena, const char **text, struct error *error);

/* Version 0 is the default, which DER leaves out, so `rest` must not start with `tag`. */
MUST_USE bool econtent_check_version_0(struct bytes rest, uint8_t tag, struct error *error);

/* Fails unless `rest`, which is left of `name`, is empty. */
MUST_USE bool econtent_end(struct bytes rest, const char *name, struct error *error);

/* The number of values in the content of a SEQUENCE OF. */
size_t econtent_count(struct bytes list);
