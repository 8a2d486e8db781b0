#include "signer/wire.h"

#include <endian.h>
#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <sys/socket.h>

#include "base/clock.h"
#include "base/limits.h"

#define WIRE_VERSION 1
#define REPLY_RESULT 0 /* any other reply starts with an enum error_class */

static void put_number(struct buffer *out, uint64_t number)
{
    number = htobe64(number);
    memcpy(buffer_extend(out, sizeof number), &number, sizeof number);
}

static void put_bytes(struct buffer *out, struct bytes bytes)
{
    put_number(out, bytes.size);
    buffer_add(out, bytes);
}

static void begin_frame(struct buffer *frame)
{
    buffer_truncate(frame, 0);
    buffer_extend(frame, sizeof(uint32_t));
}

static size_t end_frame(struct buffer *frame)
{
    size_t size = frame->size - sizeof(uint32_t);
    uint32_t header = htobe32((uint32_t)size);
    memcpy(frame->data, &header, sizeof header);
    return size;
}

/* A read past the end gives nothing, and is remembered. */
struct cursor {
    struct bytes rest;
    bool overrun;
};

static struct bytes take(struct cursor *cursor, uint64_t size)
{
    if (size > cursor->rest.size) {
        cursor->overrun = true;
        size = 0;
    }
    struct bytes taken = {cursor->rest.data, size};
    cursor->rest = (struct bytes){taken.data + size, cursor->rest.size - size};
    return taken;
}

static uint64_t take_number(struct cursor *cursor)
{
    uint64_t number = 0;
    struct bytes bytes = take(cursor, sizeof number);
    memcpy(&number, bytes.data, bytes.size);
    return be64toh(number);
}

static struct bytes take_bytes(struct cursor *cursor)
{
    return take(cursor, take_number(cursor));
}

static bool at_end(const struct cursor *cursor)
{
    return !cursor->overrun && cursor->rest.size == 0;
}

bool wire_write_request(const struct wire_request *request, struct buffer *frame,
                        struct error *error)
{
    if (request->tbs.size + request->content.size <= LIMIT_SIGNER_FRAME) {
        begin_frame(frame);
        put_number(frame, WIRE_VERSION);
        put_number(frame, request->operation);
        put_number(frame, request->kind);
        buffer_add(frame, BYTES_OF(request->key.bytes));
        put_number(frame, (uint64_t)request->signing_time);
        put_bytes(frame, request->tbs);
        put_bytes(frame, request->content_type);
        put_bytes(frame, request->content);
        if (end_frame(frame) <= LIMIT_SIGNER_FRAME)
            return true;
    }
    return FAIL(error, ERROR_BUG, "a request to the signer is larger than the limit of %zu bytes",
                LIMIT_SIGNER_FRAME);
}

bool wire_read_request(struct bytes body, struct wire_request *request, struct error *error)
{
    struct cursor cursor = {.rest = body};
    uint64_t version = take_number(&cursor);
    if (!cursor.overrun && version != WIRE_VERSION)
        return FAIL(error, ERROR_TEMPORARY,
                    "the client speaks version %" PRIu64 " and the signer version %d", version,
                    WIRE_VERSION);
    *request = (struct wire_request){.operation = take_number(&cursor)};
    request->kind = take_number(&cursor);
    struct bytes key = take(&cursor, sizeof request->key.bytes);
    memcpy(request->key.bytes, key.data, key.size);
    request->signing_time = (time_t)take_number(&cursor);
    request->tbs = take_bytes(&cursor);
    request->content_type = take_bytes(&cursor);
    request->content = take_bytes(&cursor);
    return at_end(&cursor) || FAIL(error, ERROR_BUG, "the request is malformed");
}

static void write_reply(uint64_t outcome, struct bytes bytes, struct buffer *frame)
{
    begin_frame(frame);
    put_number(frame, outcome);
    put_bytes(frame, bytes);
    end_frame(frame);
}

void wire_write_result(struct bytes result, struct buffer *frame)
{
    write_reply(REPLY_RESULT, result, frame);
}

void wire_write_error(const struct error *error, struct buffer *frame)
{
    write_reply(error->class, bytes_of_text(error->text), frame);
}

bool wire_read_reply(struct bytes body, struct buffer *result, struct error *error)
{
    struct cursor cursor = {.rest = body};
    uint64_t outcome = take_number(&cursor);
    struct bytes bytes = take_bytes(&cursor);
    if (!at_end(&cursor))
        return FAIL(error, ERROR_TEMPORARY, "the reply is malformed");
    if (outcome != REPLY_RESULT)
        return FAIL(error, outcome == ERROR_BUG ? ERROR_BUG : ERROR_TEMPORARY, "%.*s",
                    (int)bytes.size, (const char *)bytes.data);
    buffer_add(result, bytes);
    return true;
}

void wire_write_status(const struct signer_status *status, struct buffer *result)
{
    put_bytes(result, bytes_of_text(status->token));
    put_number(result, status->pool_ready);
    put_number(result, status->pool_size);
    put_number(result, status->signatures);
    put_number(result, status->totals.calls);
    put_number(result, status->totals.failures);
    put_number(result, status->totals.microseconds);
}

bool wire_read_status(struct bytes result, struct signer_status *status, struct error *error)
{
    struct cursor cursor = {.rest = result};
    struct bytes label = take_bytes(&cursor);
    (void)snprintf(status->token, sizeof status->token, "%.*s", (int)label.size,
                   (const char *)label.data);
    status->pool_ready = take_number(&cursor);
    status->pool_size = take_number(&cursor);
    status->signatures = take_number(&cursor);
    status->totals.calls = take_number(&cursor);
    status->totals.failures = take_number(&cursor);
    status->totals.microseconds = take_number(&cursor);
    return at_end(&cursor) || FAIL(error, ERROR_TEMPORARY, "signer: the status is malformed");
}

static bool fail_with(int cause)
{
    errno = cause;
    return false;
}

static bool wait_until_ready(int fd, short event, int64_t deadline)
{
    for (;;) {
        int64_t milliseconds = (deadline - clock_elapsed()) / 1000;
        if (milliseconds <= 0)
            return fail_with(ETIMEDOUT);
        struct pollfd watch = {.fd = fd, .events = event};
        int ready = poll(&watch, 1, milliseconds < INT_MAX ? (int)milliseconds : INT_MAX);
        if (ready > 0 || (ready < 0 && errno != EINTR))
            return ready > 0;
    }
}

bool wire_send(int fd, struct bytes frame, int64_t deadline)
{
    for (size_t done = 0; done < frame.size;) {
        ssize_t sent = send(fd, frame.data + done, frame.size - done, MSG_DONTWAIT | MSG_NOSIGNAL);
        if (sent >= 0)
            done += (size_t)sent;
        else if (errno == EPIPE)
            return fail_with(ECONNRESET);
        else
            TRY(errno == EAGAIN && wait_until_ready(fd, POLLOUT, deadline));
    }
    return true;
}

static bool receive(int fd, uint8_t *out, size_t size, int64_t deadline)
{
    for (size_t done = 0; done < size;) {
        ssize_t received = recv(fd, out + done, size - done, MSG_DONTWAIT);
        if (received > 0)
            done += (size_t)received;
        else if (received == 0)
            return fail_with(ECONNRESET);
        else
            TRY(errno == EAGAIN && wait_until_ready(fd, POLLIN, deadline));
    }
    return true;
}

bool wire_receive_size(int fd, size_t *size, int64_t deadline)
{
    uint32_t header = 0;
    TRY(wait_until_ready(fd, POLLIN, deadline));
    TRY(receive(fd, (uint8_t *)&header, sizeof header, deadline));
    *size = be32toh(header);
    return *size <= LIMIT_SIGNER_FRAME || fail_with(EMSGSIZE);
}

bool wire_receive_body(int fd, size_t size, struct buffer *body, int64_t deadline)
{
    buffer_truncate(body, 0);
    return receive(fd, buffer_extend(body, size), size, deadline);
}
