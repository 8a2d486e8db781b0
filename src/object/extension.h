/* Reading and writing the extensions of certificates, CRLs and CSRs. Writers append to `out`. */
#pragma once

#include "object/x509.h"

struct extension {
    struct der_item oid;
    bool critical;
    bool states_critical; /* DER leaves the field out when it is FALSE */
    struct bytes value;
};

/* Takes the first extension off `*rest`, which is the content of an Extensions. */
bool extension_next(struct bytes *rest, struct extension *extension);

/* The value of the first extension `nid`, or absent. */
struct bytes extension_find(struct bytes extensions, int nid);

/* Exactly one `type`, for the caller to free, or NULL. */
void *extension_decode(struct bytes value, const ASN1_ITEM *type);

/* Appends the DER of OpenSSL's form of the value of the extension `nid`. */
void extension_encode(int nid, const void *value, struct buffer *out);

/* What these extensions state; false or absent if they are missing or malformed. */
bool extension_find_ca(struct bytes extensions);
struct bytes extension_find_subject_key_id(struct bytes extensions);
struct bytes extension_find_authority_key_id(struct bytes extensions);

/* Takes an explicitly tagged Extensions off `*rest`; returns its content, or absent. */
struct bytes extension_take_all(struct bytes *rest, uint8_t tag);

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
struct bytes extension_key_usage(bool is_ca); /* the value alone */

/* One AccessDescription of an Authority or Subject Information Access. */
void extension_add_access(struct buffer *out, int method, const char *uri);

struct access {
    struct der_item method;
    struct bytes uri; /* absent if the location is another kind of name */
};
bool extension_next_access(struct bytes *rest, struct access *access);
