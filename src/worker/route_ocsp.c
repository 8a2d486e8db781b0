#include "worker/routes.h"

#include "base/limits.h"

static void serve(struct context *context, const struct http_request *request,
                  struct http_response *response)
{
    (void)request;
    http_refuse(context, response, 404, "this worker serves nothing at that path");
}

const struct route ocsp_route = {
    .role = "ocsp", .prefix = "/ocsp", .body_limit = LIMIT_OCSP_REQUEST, .serve = serve};
