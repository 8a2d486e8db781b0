/* The template of RFC 6488, with RFC 9589. */
#pragma once

#include "object/certificate.h"

struct signed_object;

/* What a type adds to the template. */
struct object_type {
    const char *name;
    const char *oid;       /* dotted */
    const char *extension; /* of its file, without the dot */
    /* Adds each rule that the content, or the EE certificate beside it, breaks. */
    void (*lint)(const struct signed_object *object, struct findings *findings);
    /* The same for the rules that need the issuer or the clock. It, or `issuer`, may be NULL. */
    void (*lint_issued)(const struct signed_object *object, const struct certificate *issuer,
                        time_t now, struct findings *findings);
    bool is_unpublished; /* so its EE certificate has no SIA */
};

/* NULL if the type is unknown. */
const struct object_type *object_type_by_oid(const char *oid);

/* Every view points into `der`, which must outlive this, or into `cms`. */
struct signed_object {
    struct cms *cms;
    const struct object_type *type; /* NULL if unknown, which the lint reports */
    struct bytes content;
    struct certificate ee;
    time_t signing_time; /* 0 if absent */
    struct bytes uri;    /* the rsync URI at which the EE certificate says it is, or absent */
};

/* Fails if `der` is not SignedData with content and a certificate. */
MUST_USE bool signed_object_parse(struct bytes der, struct signed_object *object,
                                  struct error *error);

/* RFC 6488 3(1), the EE certificate's profile and the type's rules. Ignores both signatures. */
void signed_object_lint(const struct signed_object *object, struct findings *findings);

/* RFC 6488 3(2). */
MUST_USE bool signed_object_verify(const struct signed_object *object, struct error *error);

/* RFC 6488 3(2) and 3(3) against one issuer, and the type's rules at `now`. Consults no CRL. */
void signed_object_lint_issued(const struct signed_object *object, const struct certificate *issuer,
                               time_t now, struct findings *findings);

/* The part of that which needs only the clock. */
void signed_object_lint_current(const struct signed_object *object, time_t now,
                                struct findings *findings);
void signed_object_free(struct signed_object *object);

struct signed_object_spec {
    const struct object_type *type;
    struct bytes content;
    time_t signing_time;
};

/* Appends the bytes that the EE key signs. */
void signed_object_attributes(const struct signed_object_spec *spec, struct buffer *out);
void signed_object_assemble(const struct signed_object_spec *spec, struct bytes ee,
                            const struct key_id *ee_key_id, struct bytes signature,
                            struct buffer *out);
