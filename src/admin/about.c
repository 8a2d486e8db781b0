/* Operations about the API itself. */
#include "admin/call/access.h"
#include "admin/openapi.h"

static bool session(struct call *call, json_t **result, struct error *error)
{
    (void)error;
    *result = token_json(call->token);
    return true;
}

static bool openapi(struct call *call, json_t **result, struct error *error)
{
    (void)call;
    (void)error;
    *result = openapi_description();
    return true;
}

const struct operation about_operations[] = {
    {
        .name = "session",
        .summary = "Describe the bearer's token",
        .result =
            SHAPE({"name" : "string", "role" : "string", "ca" : "string?", "expires_at" : "time?"}),
        .effect = EFFECT_NONE,
        .role = ROLE_VIEWER,
        .confined = CONFINED_EXEMPT,
        .route = "GET /session",
        .api_only = true,
        .run = session,
    },
    {
        .name = "openapi",
        .summary = "Describe the API",
        .result = SHAPE("object"),
        .effect = EFFECT_NONE,
        .role = ROLE_VIEWER,
        .confined = CONFINED_EXEMPT,
        .route = "GET /openapi.json",
        .api_only = true,
        .run = openapi,
    },
    {0},
};
