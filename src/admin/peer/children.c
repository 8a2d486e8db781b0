/* Operations on children. */
#include "admin/call/operation.h"

#include "admin/peer/peers.h"
#include "base/handle.h"
#include "ca/bpki/identity.h"
#include "ca/certify/align.h"
#include "ca/core/uris.h"
#include "store/evidence.h"
#include "store/jobs.h"
#include "store/refusals.h"

static bool find(const struct call *call, struct ca *ca, struct child *child, struct error *error)
{
    return call_ca(call, ca, error) &&
           store_child_find(call->context->db, ca, call_text(call, "child"), child, error);
}

static bool find_remote(const struct call *call, struct ca *ca, struct child *child,
                        struct error *error)
{
    TRY(find(call, ca, child, error));
    return child->peer_id || FAIL(error, ERROR_OPERATOR,
                                  "child %s is local, and exchanges no messages", child->handle);
}

static bool respond(const struct call *call, const struct ca *ca, const struct child *child,
                    json_t **result, struct error *error)
{
    struct context *context = call->context;
    struct ca_key anchor;
    TRY(CONFIG_NEED(context->config, service, url, error));
    TRY(identity_anchor(context, ca->id, &anchor, error));
    struct setup response = {
        .type = SETUP_PARENT_RESPONSE,
        .tag = child->tag,
        .handle = child->handle,
        .parent_handle = ca->handle,
        .service_uri = uris_service(context, ca->handle, child->handle),
        .offer = call_flag(call, "offer"),
        .anchor = anchor.certificate,
    };
    *result = NEED(json_pack("{ss ss so}", "handle", child->handle, "service_uri",
                             response.service_uri, "parent_response", setup_file_json(&response)));
    return true;
}

static bool child_add(struct call *call, json_t **result, struct error *error)
{
    struct context *context = call->context;
    struct ca ca;
    struct setup request;
    SCOPED(certificate) anchor = {0};
    TRY(call_ca(call, &ca, error));
    TRY(setup_file_read(call, "request", SETUP_CHILD_REQUEST, &request, &anchor, error));

    struct child child = {
        .handle = call_text(call, "handle"), .tag = request.tag, .created_at = context->now};
    if (child.handle)
        TRY(handle_check(child.handle, error));
    else if (!handle_check(child.handle = request.handle, error))
        return FAIL(error, ERROR_OPERATOR, "%s: %s; choose one with --handle",
                    call_text(call, "request"), error->text);
    call_resolve(call, "handle", child.handle);
    /* An allocation that is being changed must either see this child or be seen by it. */
    store_ca_lock(context->db, ca.id);
    return store_peer_add(context->db, &anchor, &child.peer_id, error) &&
           store_child_add(context->db, &ca, &child, error) &&
           respond(call, &ca, &child, result, error);
}

static bool child_response(struct call *call, json_t **result, struct error *error)
{
    struct ca ca;
    struct child child;
    return find_remote(call, &ca, &child, error) && respond(call, &ca, &child, result, error);
}

static bool child_list(struct call *call, json_t **result, struct error *error)
{
    struct ca ca;
    struct page page;
    return call_page(call, &page, error) && call_ca(call, &ca, error) &&
           store_child_list(call->context->db, ca.id, &page, result, error);
}

static bool child_show(struct call *call, json_t **result, struct error *error)
{
    struct ca ca;
    struct child child;
    return find(call, &ca, &child, error) &&
           store_child_report(call->context->db, &child, result, error);
}

static bool child_remove(struct call *call, json_t **result, struct error *error)
{
    struct ca ca;
    struct child child;
    TRY(find(call, &ca, &child, error));
    if (child.local_ca_id && !call_flag(call, "force"))
        return FAIL(error, ERROR_OPERATOR,
                    "child %s is a CA of this installation, and all below it would become invalid; "
                    "--force removes it",
                    child.handle);
    TRY(align_remove(call->context, child.id, error));
    *result = NEED(json_pack("{ss}", "removed", child.handle));
    return true;
}

static bool set_suspension(struct call *call, bool suspended, json_t **result, struct error *error)
{
    struct context *context = call->context;
    struct ca ca;
    struct child child;
    TRY(find(call, &ca, &child, error) && store_child_lock(context->db, child.id, &child, error));
    if (suspended && child.local_ca_id) {
        bool any;
        TRY(store_children_exist(context->db, child.local_ca_id, &any, error));
        if (any)
            return FAIL(error, ERROR_OPERATOR,
                        "child %s is a CA of this installation with children, which would get "
                        "empty lists and destroy their keys; suspend those instead",
                        child.handle);
    }
    if (suspended != (child.suspended_at != 0)) {
        store_child_suspend(context->db, child.id, suspended ? context->now : 0);
        store_job_add_for_holder(context->db, ca.id, child.handle, context->now);
    }
    return store_child_report(context->db, &child, result, error);
}

static bool child_suspend(struct call *call, json_t **result, struct error *error)
{
    return set_suspension(call, true, result, error);
}

static bool child_resume(struct call *call, json_t **result, struct error *error)
{
    return set_suspension(call, false, result, error);
}

static bool child_replace_identity(struct call *call, json_t **result, struct error *error)
{
    struct ca ca;
    struct child child;
    struct setup request;
    TRY(find_remote(call, &ca, &child, error));
    TRY(peer_replace_identity(call, SETUP_CHILD_REQUEST, child.peer_id, &request, error));
    child.tag = request.tag;
    return respond(call, &ca, &child, result, error);
}

static bool child_reset_times(struct call *call, json_t **result, struct error *error)
{
    struct ca ca;
    struct child child;
    TRY(find_remote(call, &ca, &child, error));
    peer_reset_times(call, child.peer_id);
    return store_child_report(call->context->db, &child, result, error);
}

static bool child_evidence(struct call *call, json_t **result, struct error *error)
{
    struct ca ca;
    struct child child;
    int64_t after = 0;
    int64_t limit = 0;
    TRY(call_number(call, "after", &after, error) && call_number(call, "limit", &limit, error));
    TRY(call_ca(call, &ca, error));
    TRY(store_evidence_list(call->context->db, ca.id, call_text(call, "child"), after, limit,
                            result, error));
    /* A removed child's evidence stays readable. */
    return json_array_size(*result) > 0 || after || find(call, &ca, &child, error);
}

static bool child_exchanges(struct call *call, json_t **result, struct error *error)
{
    struct ca ca;
    struct child child;
    return find(call, &ca, &child, error) &&
           store_exchange_list(call->context->db, child.id, result, error);
}

static bool evidence_show(struct call *call, json_t **result, struct error *error)
{
    int64_t id = 0;
    return call_number(call, "id", &id, error) &&
           store_evidence_report(call->context->db, id, result, error);
}

#define OFFER_FLAG FLAG("offer", "offer our publication service in the parent response")

const struct operation child_operations[] = {
    {
        .name = "child add",
        .summary = "Enrol a child from its RFC 8183 request, and print the parent response",
        .parameters = {CA_ARGUMENT, REQUIRED_FILE("request", "the child_request"),
                       OPTION("handle", "HOLDER", "its handle here (default: the one it asks for)"),
                       OFFER_FLAG},
        .result = SHAPE("ParentResponse"),
        .effect = EFFECT_WRITES,
        .role = ROLE_OPERATOR,
        .confined = CONFINED_OWN_CA,
        .route = "POST /cas/{ca}/children",
        .run = child_add,
        .text_field = "parent_response",
    },
    {
        .name = "child list",
        .summary = "List a CA's children",
        .parameters = {CA_ARGUMENT, PAGE_OPTIONS},
        .result = SHAPE([ {
            "handle" : "string",
            "local_ca" : "string?",
            "certificates" : "integer",
            "last_received" : "time?",
            "last_sent" : "time?",
            "created_at" : "time",
            "suspended_at" : "time?"
        } ]),
        .paging = {.cursor = "handle"},
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .confined = CONFINED_OWN_CA,
        .route = "GET /cas/{ca}/children",
        .run = child_list,
    },
    {
        .name = "child show",
        .summary = "Show a child's allocation, keys, certificates and signing times",
        .parameters = {CA_ARGUMENT, CHILD_ARGUMENT},
        .result = SHAPE("Child"),
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .confined = CONFINED_OWN_CA,
        .route = "GET /cas/{ca}/children/{child}",
        .run = child_show,
    },
    {
        .name = "child response",
        .summary = "Print a child's parent response again",
        .parameters = {CA_ARGUMENT, CHILD_ARGUMENT, OFFER_FLAG},
        .result = SHAPE("ParentResponse"),
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .confined = CONFINED_OWN_CA,
        .route = "GET /cas/{ca}/children/{child}/response",
        .run = child_response,
        .text_field = "parent_response",
    },
    {
        .name = "child remove",
        .summary = "Remove a child and revoke its certificates; its allocation stays",
        .parameters = {CA_ARGUMENT, CHILD_ARGUMENT,
                       FLAG("force", "even if it is a CA of this installation")},
        .result = SHAPE("Removed"),
        .effect = EFFECT_WRITES,
        .role = ROLE_OPERATOR,
        .confined = CONFINED_OWN_CA,
        .route = "DELETE /cas/{ca}/children/{child}",
        .run = child_remove,
    },
    {
        .name = "child suspend",
        .summary = "Revoke a child's certificates until it is resumed; it keeps its keys",
        .parameters = {CA_ARGUMENT, CHILD_ARGUMENT},
        .result = SHAPE("Child"),
        .effect = EFFECT_WRITES,
        .role = ROLE_OPERATOR,
        .confined = CONFINED_OWN_CA,
        .route = "POST /cas/{ca}/children/{child}/suspend",
        .run = child_suspend,
    },
    {
        .name = "child resume",
        .summary = "End a suspension, and re-issue the child's certificates",
        .parameters = {CA_ARGUMENT, CHILD_ARGUMENT},
        .result = SHAPE("Child"),
        .effect = EFFECT_WRITES,
        .role = ROLE_OPERATOR,
        .confined = CONFINED_OWN_CA,
        .route = "POST /cas/{ca}/children/{child}/resume",
        .run = child_resume,
    },
    {
        .name = "child replace-identity",
        .summary = "Accept a child's new BPKI anchor, and print the parent response",
        .parameters = {CA_ARGUMENT, CHILD_ARGUMENT,
                       REQUIRED_FILE("request", "its new child_request"), OVERLAP_OPTION,
                       OFFER_FLAG},
        .result = SHAPE("ParentResponse"),
        .effect = EFFECT_WRITES,
        .role = ROLE_OPERATOR,
        .confined = CONFINED_OWN_CA,
        .route = "PUT /cas/{ca}/children/{child}/identity",
        .run = child_replace_identity,
        .text_field = "parent_response",
    },
    {
        .name = "child reset-times",
        .summary = "Forget a child's signing-time high-water marks",
        .parameters = {CA_ARGUMENT, CHILD_ARGUMENT, MARK_FLAGS},
        .result = SHAPE("Child"),
        .effect = EFFECT_WRITES,
        .role = ROLE_OPERATOR,
        .confined = CONFINED_OWN_CA,
        .route = "POST /cas/{ca}/children/{child}/reset-times",
        .run = child_reset_times,
    },
    {
        .name = "child exchanges",
        .summary = "List a child's recent requests, with the reason for each refusal",
        .parameters = {CA_ARGUMENT, CHILD_ARGUMENT},
        .result = SHAPE([ {
            "time" : "time",
            "type" : "string?",
            "outcome" : "string",
            "code" : "integer?",
            "reason" : "string?",
            "ski" : "string?",
            "evidence" : "integer?"
        } ]),
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .confined = CONFINED_OWN_CA,
        .route = "GET /cas/{ca}/children/{child}/exchanges",
        .run = child_exchanges,
    },
    {
        .name = "child evidence",
        .summary = "List a child's requests that changed something",
        .parameters = {CA_ARGUMENT, CHILD_ARGUMENT, AFTER_OPTION("ID", "only records after ID"),
                       LIMIT_OPTION},
        .result =
            SHAPE([ {"id" : "integer", "time" : "time", "type" : "string", "ski" : "string?"} ]),
        .paging = {.cursor = "id"},
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .confined = CONFINED_OWN_CA,
        .route = "GET /cas/{ca}/children/{child}/evidence",
        .run = child_evidence,
    },
    {
        .name = "evidence show",
        .summary = "Print a kept request and its response, in base64",
        .parameters = {ARGUMENT("id", "ID", "from \"child evidence\"")},
        .result = SHAPE({
            "id" : "integer",
            "time" : "time",
            "type" : "string",
            "ca" : "string",
            "child" : "string",
            "request" : "string",
            "response" : "string"
        }),
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .route = "GET /evidence/{id}",
        .run = evidence_show,
    },
    {0},
};
