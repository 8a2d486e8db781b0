/*
 * One kept-open HTTPS connection to 127.0.0.1. It does as little as it can, because it takes its
 * processor time from the server that it measures.
 */
#pragma once

#include <openssl/ssl.h>

#include "base/buffer.h"
#include "base/error.h"

struct https {
    SSL_CTX *context; /* borrowed; NULL for plain HTTP */
    uint16_t port;
    BIO *line; /* NULL while not connected */
    struct buffer received;
};

struct https_response {
    long status;
    struct bytes body; /* valid until the next exchange */
};

/* A context that accepts only "localhost", as certified by the PEM file. NULL on failure. */
SSL_CTX *https_context(const char *tls_ca, struct error *error);

MUST_USE bool https_connect(struct https *https, struct error *error);

/* `request` is a whole HTTP/1.1 request. Connects again if the last response closed the line. */
MUST_USE bool https_exchange(struct https *https, struct bytes request,
                             struct https_response *response, struct error *error);

void https_free(struct https *https);
