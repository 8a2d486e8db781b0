/* Where everything is: repository URIs and service URLs. The arena owns the results. */
#pragma once

#include "ca/core/context.h"
#include "store/keys.h"

/* `base` and `path` with exactly one slash between them. */
const char *uris_join(struct context *context, const char *base, const char *path);

/* These two need `[repository] rsync_base`. */
const char *uris_anchor(struct context *context, const char *ca_handle);
const char *uris_point(struct context *context, const char *ca_handle, const char *class_name);

/* The file in `owner`'s publication point that is named after `key`. */
const char *uris_file(struct context *context, const struct ca_key *owner, const struct key_id *key,
                      const char *extension);

/* The SIA of a resource key's certificate. */
struct bytes uris_sia(struct context *context, const struct ca_key *key);

/* How what a key signs refers to it. */
struct issuer uris_issuer(struct context *context, const struct ca_key *key);

/* Needs `[service] url`. */
const char *uris_service(struct context *context, const char *ca_handle, const char *child_handle);

/* A file that nginx serves, and the RRDP notification; NULL with neither `[rrdp]` nor `[service]
 * url`. */
const char *uris_web(struct context *context, const char *path);
const char *uris_notification(struct context *context);
