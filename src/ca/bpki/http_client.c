#include "ca/bpki/http_client.h"

#include <curl/curl.h>
#include <strings.h>

#include "base/encoding.h"
#include "base/limits.h"
#include "ca/bpki/exchange.h"

#define MAX_REDIRECTS 3L
#define CONNECT_SECONDS 10L
#define CLOCK_SKEW (5 * MINUTE)
#define EXCERPT 200

typedef struct curl_slist header_list;
DEFINE_OWNED(header_list, curl_slist_free_all)
DEFINE_OWNED(CURLU, curl_url_cleanup)

void http_client_open(struct http_client *client, const struct config *config)
{
    *client = (struct http_client){0};
    context_open(&client->context, config, DB_UPKEEP);
}

void http_client_free(struct http_client *client)
{
    curl_easy_cleanup(client->http);
    context_free(&client->context);
    *client = (struct http_client){0};
}

static const char *scheme_of(const char *uri)
{
    if (strncasecmp(uri, "https://", strlen("https://")) == 0)
        return "https";
    return strncasecmp(uri, "http://", strlen("http://")) == 0 ? "http" : NULL;
}

bool http_client_check_uri(const char *uri, struct error *error)
{
    if (!scheme_of(uri) || strlen(uri) > LIMIT_URI)
        return FAIL(error, ERROR_OPERATOR,
                    "the service URI \"%.200s\" must start with https:// or http:// and have at "
                    "most %d bytes",
                    uri, LIMIT_URI);
    OWNED(CURLU) url = NEED(curl_url());
    CURLUcode code = curl_url_set(url, CURLUPART_URL, uri, 0);
    return code == CURLUE_OK || FAIL(error, ERROR_OPERATOR, "the service URI \"%.200s\": %s", uri,
                                     curl_url_strerror(code));
}

struct download {
    struct buffer *body;
    size_t limit;
};

static size_t receive(char *data, size_t size, size_t count, void *argument)
{
    const struct download *download = argument;
    size *= count;
    if (size > download->limit - download->body->size)
        return 0;
    buffer_add(download->body, (struct bytes){(const uint8_t *)data, size});
    return size;
}

static void set_transport(CURL *http, const struct config *config, const char *uri)
{
    curl_easy_setopt(http, CURLOPT_URL, uri);
    curl_easy_setopt(http, CURLOPT_PROTOCOLS_STR, scheme_of(uri));
    curl_easy_setopt(http, CURLOPT_REDIR_PROTOCOLS_STR, scheme_of(uri));
    curl_easy_setopt(http, CURLOPT_FOLLOWLOCATION, 1L);
    curl_easy_setopt(http, CURLOPT_MAXREDIRS, MAX_REDIRECTS);
    curl_easy_setopt(http, CURLOPT_POSTREDIR, (long)CURL_REDIR_POST_ALL);
    curl_easy_setopt(http, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(http, CURLOPT_CONNECTTIMEOUT, CONNECT_SECONDS);
    curl_easy_setopt(http, CURLOPT_TIMEOUT,
                     (long)time_earlier(time_later(config->client_timeout, 1), DAY));
    curl_easy_setopt(http, CURLOPT_USERAGENT, "Hawser");
    /* The worker and the command take the same way, whatever their environments. */
    curl_easy_setopt(http, CURLOPT_PROXY, config->client_proxy ? config->client_proxy : "");
    curl_easy_setopt(http, CURLOPT_NOPROXY, "");
    if (config->client_tls_ca_file)
        curl_easy_setopt(http, CURLOPT_CAINFO, config->client_tls_ca_file);
}

/* Some peers send a signed error with a status other than 200. */
static bool check_status(CURL *http, const struct remote *remote, const struct buffer *body,
                         struct error *error)
{
    long status = 0;
    const char *type = NULL;
    curl_easy_getinfo(http, CURLINFO_RESPONSE_CODE, &status);
    curl_easy_getinfo(http, CURLINFO_CONTENT_TYPE, &type);
    bool is_signed = type && strcasecmp(type, remote->content_type) == 0;
    if (body->size && (status == 200 || is_signed))
        return true;
    char line[EXCERPT + 1];
    SCOPED(buffer) excerpt = {0};
    (void)snprintf(line, sizeof line, "%.*s", EXCERPT, buffer_text(body));
    line[strcspn(line, "\r\n")] = '\0';
    printable_encode(line, "", &excerpt);
    return FAIL(error, ERROR_TEMPORARY, "%.200s: HTTP %ld: %s", remote->uri, status,
                body->size ? buffer_text(&excerpt) : "the answer is empty");
}

static bool post(struct http_client *client, const struct remote *remote, struct bytes request,
                 struct buffer *body, struct error *error)
{
    TRY(http_client_check_uri(remote->uri, error));
    if (!client->http)
        client->http = NEED(curl_easy_init());
    CURL *http = client->http;
    char detail[CURL_ERROR_SIZE] = "";
    struct download download = {body, remote->limit};
    OWNED(char) type = string_format("Content-Type: %s", remote->content_type);
    OWNED(header_list) headers = NEED(curl_slist_append(NULL, type));
    headers = NEED(curl_slist_append(headers, "Expect:"));

    set_transport(http, client->context.config, remote->uri);
    curl_easy_setopt(http, CURLOPT_HTTPHEADER, headers);
    curl_easy_setopt(http, CURLOPT_POSTFIELDS, request.data);
    curl_easy_setopt(http, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)request.size);
    curl_easy_setopt(http, CURLOPT_MAXFILESIZE_LARGE, (curl_off_t)remote->limit);
    curl_easy_setopt(http, CURLOPT_WRITEFUNCTION, receive);
    curl_easy_setopt(http, CURLOPT_WRITEDATA, &download);
    curl_easy_setopt(http, CURLOPT_ERRORBUFFER, detail);
    CURLcode code = curl_easy_perform(http);
    bool answered = code == CURLE_OK && check_status(http, remote, body, error);
    /* This drops the pointers into our stack, and keeps the connection. */
    curl_easy_reset(http);

    client->timed_out = code == CURLE_OPERATION_TIMEDOUT;
    if (code == CURLE_FILESIZE_EXCEEDED || code == CURLE_WRITE_ERROR)
        return FAIL(error, ERROR_PEER, "%.200s: the answer is past the limit of %zu bytes",
                    remote->uri, remote->limit);
    if (code != CURLE_OK)
        return FAIL(error, ERROR_TEMPORARY, "%.200s: %s", remote->uri,
                    *detail ? detail : curl_easy_strerror(code));
    return answered;
}

static bool begin(struct context *context, const struct remote *remote, struct peer *peer,
                  struct error *error)
{
    context->now = clock_now();
    db_begin(context->db);
    return store_peer_get(context->db, remote->peer_id, remote->ca_id, context->now, peer, error);
}

static bool sign_request(struct context *context, const struct remote *remote, struct bytes xml,
                         struct buffer *request, struct error *error)
{
    struct peer peer;
    return begin(context, remote, &peer, error) &&
           exchange_sign(context, &peer, NULL, xml, request, error) &&
           db_commit(context->db, error);
}

static bool accept_answer(struct context *context, const struct remote *remote, struct bytes der,
                          struct bytes *answer, struct error *error)
{
    struct peer peer;
    struct marks marks;
    SCOPED(message) message = {0};
    TRY(message_parse(der, remote->tolerance, &message, error));
    TRY(begin(context, remote, &peer, error));
    time_t now = context->now;
    /* RIPE NCC's EE certificates start at the very second of signing, by its clock. */
    if (message.signing_time <= context->now + CLOCK_SKEW)
        context->now = time_later(context->now, message.signing_time);
    TRY(exchange_authenticate(context, &peer, &message, error));
    context->now = now;
    TRY(store_peer_advance(context->db, peer.id, message.signing_time, context->now, &marks,
                           error));
    TRY(message_check_time(&message, marks.received, error));
    *answer = arena_bytes(&context->arena, message.content);
    return db_commit(context->db, error);
}

bool http_client_exchange(struct http_client *client, const struct remote *remote, struct bytes xml,
                          struct bytes *answer, struct error *error)
{
    struct context *context = &client->context;
    SCOPED(buffer) request = {0};
    SCOPED(buffer) response = {0};
    client->timed_out = false;
    bool done = sign_request(context, remote, xml, &request, error) &&
                post(client, remote, buffer_bytes(&request), &response, error) &&
                accept_answer(context, remote, buffer_bytes(&response), answer, error);
    db_rollback(context->db);
    return done;
}
