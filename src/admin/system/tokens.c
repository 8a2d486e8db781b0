/* Operations on who may use the API, and on the log of what they did. */
#include "admin/call/operation.h"

#include "admin/call/access.h"
#include "base/encoding.h"
#include "base/handle.h"
#include "store/evidence.h"

static bool token_create(struct call *call, json_t **result, struct error *error)
{
    struct context *context = call->context;
    struct api_token token = {.name = call_text(call, "name"), .ca = call_text(call, "ca")};
    struct ca ca;
    enum role role = role_named(call_text(call, "role"));
    time_t lifetime = 0;
    if (role == ROLE_UNSTATED)
        return FAIL(error, ERROR_USAGE, "the role must be viewer, operator or admin");
    token.role = role_name(role);
    TRY(handle_check_ca(token.name, error) && call_duration(call, "expires", &lifetime, error));
    TRY(!token.ca || call_ca(call, &ca, error));
    if (call_text(call, "expires"))
        token.expires_at = context->now + lifetime;

    uint8_t secret[32];
    SCOPED(buffer) text = {0};
    random_fill(secret, sizeof secret);
    buffer_add_text(&text, "hawser_");
    base64url_encode(BYTES_OF(secret), &text);
    struct sha256 hash = sha256_of(buffer_bytes(&text));
    TRY(store_token_add(context->db, &token, &hash, context->now, error));
    *result = token_json(&token);
    json_object_set_new(*result, "token", json_text(buffer_text(&text)));
    return true;
}

static bool token_list(struct call *call, json_t **result, struct error *error)
{
    struct page page;
    return call_page(call, &page, error) &&
           store_token_list(call->context->db, &page, result, error);
}

static bool token_revoke(struct call *call, json_t **result, struct error *error)
{
    TRY(store_token_revoke(call->context->db, call_text(call, "name"), call->context->now, error));
    *result = NEED(json_pack("{ss}", "revoked", call_text(call, "name")));
    return true;
}

static bool audit_list(struct call *call, json_t **result, struct error *error)
{
    int64_t after = INT64_MAX;
    int64_t limit = 0;
    return call_number(call, "after", &after, error) && call_number(call, "limit", &limit, error) &&
           store_audit_list(call->context->db, call_text(call, "ca"), call_text(call, "search"),
                            after, limit, result, error);
}

#define NAME_ARGUMENT ARGUMENT("name", "NAME", "what the audit log calls its bearer")

const struct operation token_operations[] = {
    {
        /* It has no route: a token that could make tokens would outlive its own revocation. */
        .name = "token create",
        .summary = "Print a new API token; only its hash is kept",
        .parameters = {NAME_ARGUMENT, REQUIRED_OPTION("role", "ROLE", "viewer, operator or admin"),
                       CA_OPTION("confine it to this CA"),
                       OPTION("expires", "DURATION", "such as 90d (default: never)")},
        .result = SHAPE({
            "name" : "string",
            "role" : "string",
            "ca" : "string?",
            "expires_at" : "time?",
            "token" : "string"
        }),
        .effect = EFFECT_WRITES,
        .role = ROLE_ADMIN,
        .run = token_create,
        .text_field = "token",
    },
    {
        .name = "token list",
        .summary = "List the API tokens",
        .parameters = {PAGE_OPTIONS},
        .result = SHAPE([ {
            "name" : "string",
            "role" : "string",
            "ca" : "string?",
            "created_at" : "time",
            "expires_at" : "time?"
        } ]),
        .paging = {.cursor = "name"},
        .effect = EFFECT_READS,
        .role = ROLE_ADMIN,
        .route = "GET /tokens",
        .run = token_list,
    },
    {
        .name = "token revoke",
        .summary = "Revoke an API token",
        .parameters = {NAME_ARGUMENT},
        .result = SHAPE("Revoked"),
        .effect = EFFECT_WRITES,
        .role = ROLE_ADMIN,
        .route = "DELETE /tokens/{name}",
        .run = token_revoke,
    },
    {
        .name = "audit list",
        .summary = "List operators' actions, newest first",
        .parameters = {CA_OPTION("only those on this CA"),
                       OPTION("search", "TEXT",
                              "only those whose actor, operation or arguments hold TEXT"),
                       AFTER_OPTION("ID", "only those older than ID"), LIMIT_OPTION},
        .result = SHAPE([ {
            "id" : "integer",
            "time" : "time",
            "actor" : "string",
            "operation" : "string",
            "arguments" : "object"
        } ]),
        .paging = {.cursor = "id"},
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .confined = CONFINED_OWN_CA,
        .route = "GET /audit",
        .run = audit_list,
    },
    {0},
};
