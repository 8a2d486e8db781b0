/* POST /publication/PUBLISHER: RFC 8181. */
#include "worker/routes.h"

#include <malloc.h>
#include <pthread.h>

#include "base/encoding.h"
#include "base/limits.h"
#include "ca/publisher.h"

static void answer(struct context *context, const struct http_request *request,
                   struct http_response *response)
{
    struct error error;
    SCOPED(buffer) handle = {0};
    SCOPED(served) served = {0};
    bool answered = percent_decode(bytes_of_text(request->path), &handle, &error) &&
                    publisher_serve(context, buffer_text(&handle), request->body, &served, &error);
    http_log(response, "peer", arena_format(&context->arena, "%.255s", buffer_text(&handle)));
    if (!answered) {
        http_fail(context, response, &error);
        return;
    }
    response->status = 200;
    response->body = TAKE(served.response);
    http_add_header(response, "Content-Type", PUBLICATION_CONTENT_TYPE);
    if (served.reason)
        http_add_header(response, "Hawser-Reason", served.reason);
    http_log(response, "reply", served.type);
    http_log(response, "reason", served.reason);
}

static void serve(struct context *context, const struct http_request *request,
                  struct http_response *response)
{
    /* Decoding takes a few times the request's size, so large ones take turns. */
    static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;
    bool large = request->body.size > 4 * MIB;
    if (!http_expect_post(context, request, PUBLICATION_CONTENT_TYPE, response))
        return;
    if (large) {
        pthread_mutex_lock(&turn);
        context->now = clock_now();
    }
    answer(context, request, response);
    if (large) {
        db_rollback(context->db);
        malloc_trim(0);
        pthread_mutex_unlock(&turn);
    }
}

const struct route publication_route = {.role = "publication",
                                        .prefix = "/publication/",
                                        .body_limit = LIMIT_PUBLICATION_REQUEST,
                                        .serve = serve};
