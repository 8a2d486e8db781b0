#include "signer/client.h"

#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>

#include "base/clock.h"
#include "base/file.h"
#include "base/listener.h"
#include "signer/wire.h"

struct signer {
    const struct config *config;
    struct descriptor connection;
    bool at_fallback;      /* which socket the connection is to, or the next one tries first */
    bool has_reserved_key; /* it lasts only as long as the connection */
    bool is_read_only;
    bool is_sent;   /* a request has gone ahead of its exchange() */
    int64_t due_by; /* that exchange's deadline, if it shares one; otherwise 0 */
};

signer *signer_new(const struct config *config)
{
    signer *client = allocate(1, sizeof *client);
    *client = (signer){.config = config, .connection = {-1}};
    return client;
}

static void hang_up(signer *client)
{
    descriptor_free(&client->connection);
    client->has_reserved_key = false;
}

void signer_free(signer *client)
{
    if (client)
        hang_up(client);
    free(client);
}

void signer_set_read_only(signer *client, bool read_only)
{
    client->is_read_only = read_only;
}

static const char *socket_path(const signer *client)
{
    return client->at_fallback ? client->config->signer_fallback_socket
                               : client->config->signer_socket;
}

/* False if there is only one. */
static bool change_signer(signer *client)
{
    client->at_fallback = client->config->signer_fallback_socket && !client->at_fallback;
    return client->config->signer_fallback_socket != NULL;
}

static bool connect_to_either(signer *client, struct error *error)
{
    return listener_connect(socket_path(client), &client->connection.fd, error) ||
           (change_signer(client) &&
            listener_connect(socket_path(client), &client->connection.fd, error));
}

/* A signer that has just gone may be restarting. A longer outage holds up no thread. */
static bool connect_or_wait(signer *client, int64_t deadline, struct error *error)
{
    static _Atomic int64_t away_since;
    while (!connect_to_either(client, error)) {
        int64_t now = clock_elapsed();
        int64_t since = 0;
        if (atomic_compare_exchange_strong(&away_since, &since, now))
            since = now;
        TRY(now < deadline && (now - since) / 1000000 < client->config->signer_restart_wait);
        clock_sleep(20000);
    }
    away_since = 0;
    return true;
}

static int64_t deadline_of(const signer *client)
{
    return clock_elapsed() + client->config->signer_timeout * 1000000;
}

/* If this does not get the request on its way, exchange() tries again and says why. */
static void send_ahead(signer *client, struct bytes frame, int64_t deadline)
{
    struct error ignored;
    client->due_by = deadline;
    /* A connection may date from before the signer's last start. */
    for (int tries = 0; tries < 2 && !client->is_sent; tries++) {
        if (client->connection.fd < 0 && !connect_to_either(client, &ignored))
            return;
        client->is_sent = wire_send(client->connection.fd, frame, deadline);
        if (!client->is_sent)
            hang_up(client);
    }
}

/* A signer may stop at any time, so with `may_repeat` a lost connection gets one successor. */
static bool exchange(signer *client, struct bytes frame, bool may_repeat, struct buffer *reply,
                     struct error *error)
{
    const struct config *config = client->config;
    /* Another request may have used up the time, while this one's answer lay ready. */
    int64_t shared = TAKE(client->due_by);
    int64_t deadline = shared ? time_later(shared, clock_elapsed() + 10000) : deadline_of(client);
    for (;;) {
        if (client->connection.fd < 0)
            TRY(connect_or_wait(client, deadline, error));
        int fd = client->connection.fd;
        size_t size = 0;
        if ((TAKE(client->is_sent) || wire_send(fd, frame, deadline)) &&
            wire_receive_size(fd, &size, deadline) && wire_receive_body(fd, size, reply, deadline))
            return true;

        int cause = errno;
        hang_up(client); /* or a late reply would answer the next request */
        const char *path = socket_path(client);
        change_signer(client);
        errno = cause;
        if (cause == ETIMEDOUT)
            return FAIL(error, ERROR_TEMPORARY, "no answer within [signer] timeout, %lld s",
                        (long long)config->signer_timeout);
        if (cause != ECONNRESET || !TAKE(may_repeat))
            return FAIL_ERRNO(error, ERROR_TEMPORARY, "%s", path);
    }
}

static bool ask(signer *client, struct bytes frame, bool may_repeat, struct buffer *result,
                struct error *error)
{
    SCOPED(buffer) reply = {0};
    TRY(exchange(client, frame, may_repeat, &reply, error));
    if (wire_read_reply(buffer_bytes(&reply), result, error))
        return true;
    /* The other signer may still reach the token. */
    if (error->class == ERROR_TEMPORARY && change_signer(client))
        hang_up(client);
    return false;
}

/* One request, and what became of it. */
struct attempt {
    signer *line;
    struct wire_request request;
    struct buffer *result;
    struct error *error;
    struct buffer frame; /* empty once there is nothing more to try */
    bool done;
};

static void ask_all(struct attempt *attempts, size_t count)
{
    int64_t deadline = deadline_of(attempts[0].line);
    for (struct attempt *each = attempts; count > 1 && each < attempts + count; each++) {
        if (each->frame.size)
            send_ahead(each->line, buffer_bytes(&each->frame), deadline);
    }
    for (struct attempt *each = attempts; each < attempts + count; each++) {
        if (!each->frame.size)
            continue;
        bool may_repeat = each->request.operation != WIRE_SIGN_OBJECT;
        each->done =
            ask(each->line, buffer_bytes(&each->frame), may_repeat, each->result, each->error);
        if (each->done || !may_repeat || each->error->class != ERROR_TEMPORARY)
            buffer_free(&each->frame);
    }
}

static bool permit(const signer *client, const struct attempt *attempt)
{
    return !client->is_read_only || attempt->request.operation == WIRE_STATUS ||
           FAIL(attempt->error, ERROR_BUG, "a read may not make, use or destroy a key");
}

/* Each request has a connection to itself, so the token works on them all at once. */
static void call_all(const signer *client, struct attempt *attempts, size_t count)
{
    for (struct attempt *each = attempts; each < attempts + count; each++) {
        if (!permit(client, each) || !wire_write_request(&each->request, &each->frame, each->error))
            buffer_free(&each->frame);
    }
    ask_all(attempts, count);
    if (client->config->signer_fallback_socket)
        ask_all(attempts, count);
    for (struct attempt *each = attempts; each < attempts + count; each++) {
        buffer_free(&each->frame);
        if (!each->done)
            error_prefix(each->error, "signer");
    }
}

static bool call(signer *client, const struct wire_request *request, struct buffer *result,
                 struct error *error)
{
    struct attempt attempt = {client, *request, result, error, .done = false};
    call_all(client, &attempt, 1);
    return attempt.done;
}

/* All threads share these, and a burst leaves no more open. */
static pthread_mutex_t spare_mutex = PTHREAD_MUTEX_INITIALIZER;
static signer *spare_lines[64];
static size_t spare_count;

static signer *borrow_line(const signer *client)
{
    pthread_mutex_lock(&spare_mutex);
    signer *line = spare_count ? spare_lines[--spare_count] : signer_new(client->config);
    pthread_mutex_unlock(&spare_mutex);
    /* What the client has learnt of a failed signer, this line need not wait to learn. */
    if (line->config != client->config || line->at_fallback != client->at_fallback)
        hang_up(line);
    line->config = client->config;
    line->at_fallback = client->at_fallback;
    return line;
}

static void return_line(signer *line)
{
    pthread_mutex_lock(&spare_mutex);
    if (spare_count < COUNT(spare_lines))
        spare_lines[spare_count++] = TAKE(line);
    pthread_mutex_unlock(&spare_mutex);
    signer_free(line);
}

bool signer_status(signer *client, struct signer_status *status, struct error *error)
{
    SCOPED(buffer) result = {0};
    *status = (struct signer_status){0};
    TRY(call(client, &(struct wire_request){.operation = WIRE_STATUS}, &result, error));
    return wire_read_status(buffer_bytes(&result), status, error);
}

bool signer_create_key(signer *client, enum key_purpose purpose, struct buffer *public_key,
                       struct error *error)
{
    struct wire_request request = {.operation = WIRE_CREATE_KEY, .kind = purpose};
    return call(client, &request, public_key, error);
}

bool signer_destroy_key(signer *client, const struct key_id *key, struct error *error)
{
    SCOPED(buffer) nothing = {0};
    struct wire_request request = {.operation = WIRE_DESTROY_KEY, .key = *key};
    return call(client, &request, &nothing, error);
}

bool signer_sign(signer *client, const struct key_id *key, enum tbs_type type, struct bytes tbs,
                 struct buffer *der, struct error *error)
{
    struct wire_request request = {.operation = WIRE_SIGN, .kind = type, .key = *key, .tbs = tbs};
    return call(client, &request, der, error);
}

bool signer_sign_certificates(signer *client, const struct key_id *key, struct bytes tbs,
                              struct buffer *der, struct error *error)
{
    struct wire_request request = {.operation = WIRE_SIGN_CERTIFICATES, .key = *key, .tbs = tbs};
    return call(client, &request, der, error);
}

static struct wire_request message_request(const struct signer_order *order)
{
    return (struct wire_request){
        .operation = WIRE_SIGN_MESSAGE,
        .key = *order->key,
        .signing_time = order->signing_time,
        .content = order->content,
    };
}

static struct wire_request certificate_request(const struct signer_order *order)
{
    return (struct wire_request){
        .operation = WIRE_SIGN, .kind = TBS_CERTIFICATE, .key = *order->key, .tbs = order->content};
}

bool signer_sign_message(signer *client, const struct key_id *key, struct bytes content,
                         time_t signing_time, struct buffer *signature, struct error *error)
{
    struct wire_request request = message_request(
        &(struct signer_order){.key = key, .content = content, .signing_time = signing_time});
    return call(client, &request, signature, error);
}

static void call_each(signer *client, struct signer_order *orders, size_t count,
                      struct wire_request (*request_for)(const struct signer_order *))
{
    if (count == 0)
        return;
    struct attempt *attempts = allocate(count, sizeof *attempts);
    for (size_t i = 0; i < count; i++)
        attempts[i] = (struct attempt){
            .line = i == 0 ? client : borrow_line(client),
            .request = request_for(&orders[i]),
            .result = &orders[i].result,
            .error = &orders[i].error,
        };
    call_all(client, attempts, count);
    for (size_t i = 0; i < count; i++) {
        orders[i].is_signed = attempts[i].done;
        if (i > 0)
            return_line(attempts[i].line);
    }
    free(attempts);
}

void signer_sign_messages(signer *client, struct signer_order *orders, size_t count)
{
    call_each(client, orders, count, message_request);
}

void signer_certify_each(signer *client, struct signer_order *orders, size_t count)
{
    call_each(client, orders, count, certificate_request);
}

bool signer_reserve_key(signer *client, struct buffer *public_key, struct error *error)
{
    struct wire_request request = {.operation = WIRE_RESERVE_KEY};
    client->has_reserved_key = call(client, &request, public_key, error);
    return client->has_reserved_key;
}

bool signer_sign_object(signer *client, const struct key_id *issuer, struct bytes ee_tbs,
                        const struct signed_object_spec *spec, struct buffer *der,
                        struct error *error)
{
    struct wire_request request = {
        .operation = WIRE_SIGN_OBJECT,
        .key = *issuer,
        .signing_time = spec->signing_time,
        .tbs = ee_tbs,
        .content_type = bytes_of_text(spec->type->oid),
        .content = spec->content,
    };
    if (!TAKE(client->has_reserved_key))
        return FAIL(error, ERROR_TEMPORARY, "signer: this connection has no reserved key");
    if (call(client, &request, der, error))
        return true;
    hang_up(client); /* wipes the key even if the request never left */
    return false;
}
