/* Bytes as text and back. Writers append to `out`. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

void hex_encode(struct bytes bytes, struct buffer *out); /* upper case */
MUST_USE bool hex_decode(const char *text, struct buffer *out, struct error *error);

/* RFC 4648 section 4, on one line. Decoding skips ASCII white space and demands the padding. */
void base64_encode(struct bytes bytes, struct buffer *out);
MUST_USE bool base64_decode(struct bytes text, struct buffer *out, struct error *error);

/* RFC 7468. */
void pem_encode(const char *label, struct bytes der, struct buffer *out);

/*
 * Reads the first block of `*text`, wherever on a line it starts, and moves `*text` past it. A
 * block that is damaged or has another label is an ERROR_OPERATOR.
 */
bool pem_remains(struct bytes text);
MUST_USE bool pem_decode(const char *label, struct bytes *text, struct buffer *der,
                         struct error *error);

/* RFC 4648 section 5. Written without padding, read with or without. */
void base64url_encode(struct bytes bytes, struct buffer *out);
MUST_USE bool base64url_decode(struct bytes text, struct buffer *out, struct error *error);

/* RFC 3986 2.1. Encoding spares only the unreserved characters; decoding refuses %00. */
void percent_encode(const char *text, struct buffer *out);
MUST_USE bool percent_decode(struct bytes text, struct buffer *out, struct error *error);

/* Printable ASCII: every other byte, and each byte in `also`, becomes \xNN. */
void printable_encode(const char *text, const char *also, struct buffer *out);

/* A whole string of decimal digits, at most `maximum`. */
MUST_USE bool decimal_decode(const char *text, int64_t maximum, int64_t *value);
