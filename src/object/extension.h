/* Writing the extensions of certificates, CRLs and CSRs. Each appends to `out`. */
#pragma once

#include "object/key.h"

/* What is appended between these two becomes the extension's value. */
struct extension_mark {
    size_t extension;
    size_t value;
};
struct extension_mark extension_begin(struct buffer *out, int nid, bool critical);
void extension_end(struct buffer *out, struct extension_mark mark);

void extension_add(struct buffer *out, int nid, bool critical, struct bytes value);

/* As RFC 6487 4.8.1 to 4.8.4 have them. */
void extension_add_basic_constraints(struct buffer *out);
void extension_add_subject_key_id(struct buffer *out, const struct key_id *id);
void extension_add_authority_key_id(struct buffer *out, const struct key_id *id);
void extension_add_key_usage(struct buffer *out, bool is_ca);

/* One AccessDescription of an Authority or Subject Information Access. */
void extension_add_access(struct buffer *out, int method, const char *uri);
