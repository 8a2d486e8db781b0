/* The XML that goes to an offline CA, and the XML that comes back. */
#pragma once

#include <time.h>

#include "base/arena.h"
#include "object/x509.h"

#define BUNDLE_NAMESPACE "urn:hawser:offline"

enum bundle_action {
    BUNDLE_ANCHOR, /* a new self-signed certificate */
    BUNDLE_ISSUE,
    BUNDLE_KEEP,
    BUNDLE_REVOKE,
};

/* What an action does not use is zero. */
struct bundle_item {
    enum bundle_action action;
    const char *child;
    struct serial serial;
    time_t not_after;
    time_t revoked_at;
    const char *resources;
    struct bytes public_key;
    struct bytes sia;
    struct bytes certificate; /* absent in the revocation of one that was never imported */
};

/* The whole of a publication point as it is to be. A view. */
struct bundle {
    const char *ca;
    int64_t sequence;
    time_t this_update;
    time_t next_update;
    const char *certificate_uri;
    const char *repository_uri;
    const char *notification_uri;
    bool has_key; /* false until the first ceremony has made one */
    struct key_id key;
    struct bytes identity; /* the BPKI anchor under which the bundle is signed */
    struct bundle_item *items;
    size_t item_count;
};

void bundle_write(const struct bundle *bundle, struct buffer *out);
MUST_USE bool bundle_read(struct bytes xml, struct arena *arena, struct bundle *bundle,
                          struct error *error);

/* A certificate for each anchor and issue item in order, then the CRL, then the manifest. */
struct bundle_response {
    const char *ca;
    int64_t sequence;
    struct bytes *objects;
    size_t object_count;
};

void bundle_response_write(const struct bundle_response *response, struct buffer *out);
MUST_USE bool bundle_response_read(struct bytes file, struct arena *arena,
                                   struct bundle_response *response, struct error *error);
