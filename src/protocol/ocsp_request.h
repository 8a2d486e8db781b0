/* OCSP requests: RFC 6960 4.1, with RFC 9654. */
#pragma once

#include <time.h>

#include "base/arena.h"
#include "object/x509.h"

struct ocsp_question {
    struct bytes cert_id; /* the DER, which the answer repeats */
    const EVP_MD *hash;   /* NULL unless it is SHA-1 or SHA-2 */
    struct bytes name_hash;
    struct bytes key_hash;
    struct serial serial; /* zero if it is negative or too long, as none of ours is */
};

/* The arena owns all of it. */
struct ocsp_request {
    struct ocsp_question *questions;
    size_t count;
    struct bytes nonce; /* the extension's value, or absent */
    bool is_signed;
    struct ocsp_request_st *decoded;
};

/* Every failure is an ERROR_PEER, for malformedRequest. */
MUST_USE bool ocsp_request_read(struct bytes der, struct arena *arena, struct ocsp_request *request,
                                struct error *error);

/* Whether `name` is the issuer's name that the question hashes. */
bool ocsp_question_names(const struct ocsp_question *question, struct bytes name);

/* An ERROR_PEER unless the signer's certificate leads to one of the PEM `anchors` at `now`. */
MUST_USE bool ocsp_request_verify(const struct ocsp_request *request, struct bytes anchors,
                                  time_t now, struct error *error);
