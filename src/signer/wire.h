/*
 * What travels on the signer's socket. The client sends a frame and the signer answers with one.
 * A frame is a 32-bit length and a body of fields: 64-bit numbers, and byte strings after their
 * length. All numbers are big-endian.
 */
#pragma once

#include "signer/client.h"

enum wire_operation {
    WIRE_STATUS = 1,
    WIRE_CREATE_KEY = 2,
    WIRE_DESTROY_KEY = 3,
    WIRE_SIGN = 4,
    WIRE_SIGN_MESSAGE = 5,
    WIRE_RESERVE_KEY = 6,
    WIRE_SIGN_OBJECT = 7,
    WIRE_SIGN_CERTIFICATES = 8,
};

/* Every operation has these fields, and leaves those it does not use empty. A view. */
struct wire_request {
    uint64_t operation;
    uint64_t kind; /* an enum key_purpose or an enum tbs_type */
    struct key_id key;
    time_t signing_time;
    struct bytes tbs;
    struct bytes content_type; /* a dotted OID */
    struct bytes content;
};

/* Writers replace what `frame` held with a whole frame. Readers take a frame's body. */
MUST_USE bool wire_write_request(const struct wire_request *request, struct buffer *frame,
                                 struct error *error);
MUST_USE bool wire_read_request(struct bytes body, struct wire_request *request,
                                struct error *error);

void wire_write_result(struct bytes result, struct buffer *frame);
void wire_write_error(const struct error *error, struct buffer *frame);

/* Appends the result, or fails with the signer's error. */
MUST_USE bool wire_read_reply(struct bytes body, struct buffer *result, struct error *error);

/* The result of WIRE_STATUS. */
void wire_write_status(const struct signer_status *status, struct buffer *result);
MUST_USE bool wire_read_status(struct bytes result, struct signer_status *status,
                               struct error *error);

/*
 * These give up when clock_elapsed() reaches `deadline`. They fail with errno set: ETIMEDOUT,
 * ECONNRESET if the peer hung up, or EMSGSIZE for a size above LIMIT_SIGNER_FRAME.
 */
MUST_USE bool wire_send(int fd, struct bytes frame, int64_t deadline);
MUST_USE bool wire_receive_size(int fd, size_t *size, int64_t deadline);
MUST_USE bool wire_receive_body(int fd, size_t size, struct buffer *body, int64_t deadline);
