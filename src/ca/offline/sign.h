/* The offline machine. It has no database: `[offline] directory` holds a small file for each CA. */
#pragma once

#include "ca/core/context.h"
#include "protocol/bundle.h"

struct offline_opened {
    struct bundle bundle;
    struct key_id identity;  /* the BPKI anchor that signed it */
    bool paired;             /* this machine already trusts that anchor for this CA */
    struct bytes public_key; /* the CA's, if this machine has made it */
};

/* Verifies a bundle, and refuses one from another identity or that is not newer than the last. */
MUST_USE bool offline_open(struct context *context, struct bytes message,
                           struct offline_opened *opened, struct error *error);

/* Signs it and appends the response, which is also kept in the directory. */
MUST_USE bool offline_sign(struct context *context, struct offline_opened *opened,
                           struct buffer *response, struct error *error);
