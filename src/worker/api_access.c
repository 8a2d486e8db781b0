#include "worker/api_access.h"

#include <strings.h>

#include "worker/api_response.h"

bool api_authenticate(struct context *context, const struct http_request *request,
                      struct api_token *token, struct http_response *response)
{
    static const char scheme[] = "Bearer ";
    const char *header = http_parameter(request, "HTTP_AUTHORIZATION");
    if (!header || strncasecmp(header, scheme, strlen(scheme)) != 0) {
        api_refuse(context, response, 401, "send a token as \"Authorization: Bearer TOKEN\"", NULL);
        return false;
    }

    const char *secret = header + strlen(scheme);
    struct sha256 hash = sha256_of(bytes_of_text(secret + strspn(secret, " ")));
    struct error error;
    bool found;
    if (!store_token_find(context->db, &hash, context->now, token, &found, &error)) {
        /* Whoever this is has not yet been shown to be an operator. */
        http_log(response, "error", arena_text(&context->arena, error.text));
        api_refuse(context, response, 503, "the database is away", NULL);
        return false;
    }
    if (!found) {
        api_refuse(context, response, 401, "the token is unknown, expired or revoked", NULL);
        return false;
    }
    http_log(response, "peer", token->name);
    return true;
}
