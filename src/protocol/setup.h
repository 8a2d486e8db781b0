/* The out-of-band set-up files of RFC 8183. */
#pragma once

#include "base/arena.h"
#include "base/error.h"

enum setup_type {
    SETUP_CHILD_REQUEST,
    SETUP_PARENT_RESPONSE,
    SETUP_PUBLISHER_REQUEST,
    SETUP_REPOSITORY_RESPONSE,
};

/* The root element's name. */
const char *setup_type_name(enum setup_type type);

/* A view. What the type or the file lacks is NULL. */
struct setup {
    enum setup_type type;
    const char *tag;
    const char *handle; /* child_handle or publisher_handle */
    const char *parent_handle;
    const char *service_uri;
    const char *sia_base;
    const char *rrdp_notification_uri;
    bool offer;
    struct bytes anchor; /* DER, and known to parse as a certificate */
};

/*
 * Reads a file as an operator supplies it. Errors are ERROR_OPERATOR and start "NAME:LINE: ". The
 * handle of a request may be empty. Referrals are checked and dropped. `arena` owns the result.
 */
MUST_USE bool setup_read(struct bytes file, const char *name, struct arena *arena,
                         struct setup *setup, struct error *error);

/* Appends the XML. */
void setup_write(const struct setup *setup, struct buffer *out);
