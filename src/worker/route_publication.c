/* POST /publication/PUBLISHER: RFC 8181. */
#include "worker/routes.h"

#include <malloc.h>
#include <pthread.h>
#include <stdatomic.h>

#include "base/encoding.h"
#include "base/limits.h"
#include "ca/publication_server/serve.h"

/*
 * Decoding takes a few times a request's size, so large ones take turns and leave nothing behind.
 * Each that waits holds a thread, so they may have only a quarter of the threads.
 */
static bool serve_large(struct context *context, const char *handle, struct bytes body,
                        struct signed_reply *served, struct error *error)
{
    static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;
    static _Atomic int64_t admitted;
    int64_t most = context->config->worker_threads < 4 ? 1 : context->config->worker_threads / 4;
    if (++admitted > most) {
        admitted--;
        return FAIL(error, ERROR_BUSY, "past the limit of %lld requests of over 4 MiB at once",
                    (long long)most);
    }
    size_t mark = context->arena.count;
    pthread_mutex_lock(&turn);
    context_resume(context, mark);
    bool answered = publisher_serve(context, handle, body, served, error);
    OWNED(char) reason = served->reason ? string_copy(served->reason) : NULL;
    context_resume(context, mark);
    served->reason = arena_text(&context->arena, reason);
    malloc_trim(0);
    pthread_mutex_unlock(&turn);
    admitted--;
    return answered;
}

static void serve(struct context *context, const struct http_request *request,
                  struct http_response *response)
{
    if (!http_expect_post(context, request, PUBLICATION_CONTENT_TYPE, response))
        return;
    struct error error;
    SCOPED(buffer) handle = {0};
    SCOPED(signed_reply) served = {0};
    bool answered = percent_decode(bytes_of_text(request->path), &handle, &error) &&
                    (request->body.size > 4 * MIB ? serve_large : publisher_serve)(
                        context, buffer_text(&handle), request->body, &served, &error);
    http_log(response, "peer", arena_format(&context->arena, "%.255s", buffer_text(&handle)));
    if (!answered) {
        http_fail(context, response, &error);
        return;
    }
    response->status = 200;
    response->body = TAKE(served.der);
    http_add_header(response, "Content-Type", PUBLICATION_CONTENT_TYPE);
    if (served.reason)
        http_add_header(response, "Hawser-Reason", served.reason);
    http_log(response, "reply", served.type);
    http_log(response, "reason", served.reason);
}

const struct route publication_route = {.role = "publication",
                                        .prefix = "/publication/",
                                        .body_limit = LIMIT_PUBLICATION_REQUEST,
                                        .serve = serve};
