#include "https.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <sys/socket.h>

#include "base/file.h"

enum {
    TIMEOUT_SECONDS = 60,
    HEADER_LIMIT = 64 << 10,
    BODY_LIMIT = 32 << 20,
};

static bool tls_failed(const char *action, struct error *error)
{
    const char *reason = ERR_reason_error_string(ERR_get_error());
    return FAIL(error, ERROR_TEMPORARY, "%s: %s", action,
                reason ? reason : "the server closed the connection or timed out");
}

SSL_CTX *https_context(const char *tls_ca, struct error *error)
{
    SSL_CTX *context = NEED(SSL_CTX_new(TLS_client_method()));
    if (!SSL_CTX_load_verify_file(context, tls_ca)) {
        error_set(error, ERROR_OPERATOR, "%s has no readable certificate", tls_ca);
        SSL_CTX_free(context);
        return NULL;
    }
    NEED(X509_VERIFY_PARAM_set1_host(SSL_CTX_get0_param(context), "localhost", 0));
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER, NULL);
    SSL_CTX_set_read_ahead(context, 1); /* one system call for a record, instead of two */
    return context;
}

static void disconnect(struct https *https)
{
    BIO_free_all(TAKE(https->line));
}

bool https_connect(struct https *https, struct error *error)
{
    const struct sockaddr_in address = {
        .sin_family = AF_INET,
        .sin_port = htons(https->port),
        .sin_addr = {htonl(INADDR_LOOPBACK)},
    };
    const struct timeval timeout = {.tv_sec = TIMEOUT_SECONDS};
    const int on = 1;

    SCOPED(descriptor) line = {socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)};
    if (line.fd < 0 || setsockopt(line.fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) != 0 ||
        setsockopt(line.fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout) != 0 ||
        setsockopt(line.fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout) != 0 ||
        connect(line.fd, (const struct sockaddr *)&address, sizeof address) != 0)
        return FAIL_ERRNO(error, ERROR_TEMPORARY, "connecting to port %d", https->port);

    https->line = NEED(BIO_new_socket(line.fd, BIO_CLOSE));
    line.fd = -1;
    if (!https->context)
        return true;
    https->line = BIO_push(NEED(BIO_new_ssl(https->context, 1)), https->line);
    return BIO_do_handshake(https->line) == 1 || tls_failed("TLS handshake", error);
}

static bool receive_more(struct https *https, struct error *error)
{
    uint8_t record[SSL3_RT_MAX_PLAIN_LENGTH];
    size_t size = 0;
    if (!BIO_read_ex(https->line, record, sizeof record, &size))
        return tls_failed("reading the response", error);
    buffer_add(&https->received, (struct bytes){record, size});
    return true;
}

/* Reads at least the header, and ends it with a NUL so that a search cannot stray into the body. */
static bool receive_header(struct https *https, size_t *size, struct error *error)
{
    buffer_truncate(&https->received, 0);
    while (https->received.size < HEADER_LIMIT) {
        TRY(receive_more(https, error));
        uint8_t *end = memmem(https->received.data, https->received.size, "\r\n\r\n", 4);
        if (end) {
            *end = '\0';
            *size = (size_t)(end - https->received.data) + 4;
            return true;
        }
    }
    return FAIL(error, ERROR_PEER, "the response's header has no end");
}

bool https_exchange(struct https *https, struct bytes request, struct https_response *response,
                    struct error *error)
{
    static const char version[] = "HTTP/1.";
    static const char length_name[] = "\r\nContent-Length:";

    if (!https->line)
        TRY(https_connect(https, error));
    size_t written = 0;
    if (!BIO_write_ex(https->line, request.data, request.size, &written))
        return tls_failed("sending the request", error);

    size_t header_size = 0;
    TRY(receive_header(https, &header_size, error));
    const char *header = buffer_text(&https->received);
    const char *length = strcasestr(header, length_name);
    if (strncmp(header, version, strlen(version)) != 0 || !length)
        return FAIL(error, ERROR_PEER, "not HTTP/1 with a Content-Length: %s", header);
    response->status = strtol(header + strlen(version) + 1, NULL, 10);
    size_t body_size = strtoul(length + strlen(length_name), NULL, 10);
    bool closing =
        header[strlen(version)] == '0' || strcasestr(header, "\r\nConnection: close") != NULL;
    if (body_size > BODY_LIMIT)
        return FAIL(error, ERROR_PEER, "the response is over %d bytes", BODY_LIMIT);

    while (https->received.size < header_size + body_size)
        TRY(receive_more(https, error));
    response->body = (struct bytes){https->received.data + header_size, body_size};
    if (closing)
        disconnect(https);
    return true;
}

void https_free(struct https *https)
{
    disconnect(https);
    buffer_free(&https->received);
}
