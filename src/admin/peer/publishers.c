/* Operations on the clients of our publication server. */
#include "admin/call/operation.h"

#include "admin/peer/peers.h"
#include "base/encoding.h"
#include "base/limits.h"
#include "ca/bpki/identity.h"
#include "ca/core/uris.h"
#include "ca/publication_server/apply.h"
#include "ca/publication_server/serve.h"
#include "protocol/publication_policy.h"

static bool find(const struct call *call, struct publisher *publisher, struct error *error)
{
    return store_publisher_find(call->context->db, call_text(call, "publisher"),
                                call->operation->effect == EFFECT_WRITES, publisher, error);
}

static bool report(struct context *context, const struct publisher *publisher, json_t **result,
                   struct error *error)
{
    return store_publisher_report(context->db, publisher->id, query_default_quota(context->config),
                                  result, error);
}

static bool respond(struct context *context, const struct publisher *publisher, json_t **result,
                    struct error *error)
{
    struct ca_key anchor;
    SCOPED(buffer) path = {0};
    TRY(CONFIG_NEED(context->config, service, url, error));
    TRY(identity_anchor(context, publisher->ca_id, &anchor, error));
    buffer_add_text(&path, "publication/");
    percent_encode(publisher->handle, &path);
    struct setup response = {
        .type = SETUP_REPOSITORY_RESPONSE,
        .tag = publisher->tag,
        .handle = publisher->handle,
        .service_uri = uris_join(context, context->config->service_url, buffer_text(&path)),
        .sia_base = publisher->base_uri,
        .rrdp_notification_uri = uris_notification(context),
        .anchor = anchor.certificate,
    };
    *result = NEED(json_pack("{ss ss ss so}", "handle", publisher->handle, "service_uri",
                             response.service_uri, "sia_base", response.sia_base,
                             "repository_response", setup_file_json(&response)));
    return true;
}

static bool read_amount(const struct call *call, const char *name, int64_t *amount,
                        struct error *error)
{
    const char *text = call_text(call, name);
    if (text && strcmp(text, "default") == 0) {
        *amount = -1;
        return true;
    }
    return call_number(call, name, amount, error);
}

static bool read_quota(const struct call *call, struct usage *quota, struct error *error)
{
    TRY(read_amount(call, "max-objects", &quota->objects, error));
    TRY(read_amount(call, "max-bytes", &quota->bytes, error));
    return quota->objects <= LIMIT_PUBLISHER_OBJECTS ||
           FAIL(error, ERROR_OPERATOR, "--max-objects is past the limit of %d",
                LIMIT_PUBLISHER_OBJECTS);
}

static bool choose_ca(const struct call *call, int64_t *ca_id, struct error *error)
{
    struct ca ca = {0};
    TRY(call_text(call, "ca") ? call_ca(call, &ca, error)
                              : store_publisher_default_ca(call->context->db, &ca.id, error));
    *ca_id = ca.id;
    return ca.id || FAIL(error, ERROR_OPERATOR,
                         "there is no CA whose identity could answer a publisher; create one");
}

static bool publisher_add(struct call *call, json_t **result, struct error *error)
{
    struct context *context = call->context;
    struct setup request;
    SCOPED(certificate) anchor = {0};
    struct publisher publisher = {.handle = call_text(call, "handle"), .quota = {-1, -1}};
    TRY(CONFIG_NEED(context->config, repository, rsync_base, error));
    TRY(read_quota(call, &publisher.quota, error) && choose_ca(call, &publisher.ca_id, error));
    TRY(setup_file_read(call, "request", SETUP_PUBLISHER_REQUEST, &request, &anchor, error));
    if (publisher.handle)
        TRY(publication_check_handle(publisher.handle, error));
    else if (!publication_check_handle(publisher.handle = request.handle, error))
        return FAIL(error, ERROR_OPERATOR, "%s: %s; choose one with --handle",
                    call_text(call, "request"), error->text);
    call_resolve(call, "handle", publisher.handle);

    publisher.tag = request.tag;
    publisher.base_uri =
        uris_join(context, context->config->repository_rsync_base,
                  arena_format(&context->arena, "publishers/%s/", publisher.handle));
    TRY(store_peer_add(context->db, &anchor, &publisher.peer_id, error));
    TRY(store_publisher_add(context->db, &publisher, context->now, error));
    store_publisher_update(context->db, &publisher);
    return respond(context, &publisher, result, error) &&
           publisher_prepare_refusal(context, &publisher, error);
}

static bool publisher_list(struct call *call, json_t **result, struct error *error)
{
    struct page page;
    return call_page(call, &page, error) &&
           store_publisher_list(call->context->db, &page,
                                query_default_quota(call->context->config), result, error);
}

static bool publisher_show(struct call *call, json_t **result, struct error *error)
{
    struct publisher publisher;
    return find(call, &publisher, error) && report(call->context, &publisher, result, error);
}

static bool publisher_response(struct call *call, json_t **result, struct error *error)
{
    struct publisher publisher;
    return find(call, &publisher, error) && respond(call->context, &publisher, result, error);
}

static bool publisher_set(struct call *call, json_t **result, struct error *error)
{
    struct publisher publisher;
    if (!call_text(call, "max-objects") && !call_text(call, "max-bytes"))
        return FAIL(error, ERROR_USAGE, "give --max-objects or --max-bytes");
    TRY(find(call, &publisher, error) && read_quota(call, &publisher.quota, error));
    store_publisher_update(call->context->db, &publisher);
    return report(call->context, &publisher, result, error);
}

static bool publisher_remove(struct call *call, json_t **result, struct error *error)
{
    struct publisher publisher;
    TRY(find(call, &publisher, error));
    if (publisher.used.objects && !call_flag(call, "force"))
        return FAIL(error, ERROR_OPERATOR,
                    "publisher %s still has %lld objects; --force withdraws them", publisher.handle,
                    (long long)publisher.used.objects);
    store_publisher_remove(call->context->db, &publisher);
    *result = NEED(json_pack("{ss sI}", "removed", publisher.handle, "withdrawn",
                             (json_int_t)publisher.used.objects));
    return true;
}

static bool publisher_replace_identity(struct call *call, json_t **result, struct error *error)
{
    struct publisher publisher;
    struct setup request;
    TRY(find(call, &publisher, error));
    TRY(peer_replace_identity(call, SETUP_PUBLISHER_REQUEST, publisher.peer_id, &request, error));
    publisher.tag = request.tag;
    store_publisher_update(call->context->db, &publisher);
    return respond(call->context, &publisher, result, error);
}

static bool publisher_reset_times(struct call *call, json_t **result, struct error *error)
{
    struct publisher publisher;
    TRY(find(call, &publisher, error));
    peer_reset_times(call, publisher.peer_id);
    return publisher_prepare_refusal(call->context, &publisher, error) &&
           report(call->context, &publisher, result, error);
}

#define PUBLISHER_ARGUMENT ARGUMENT("publisher", "PUBLISHER", "the publisher's handle")
#define QUOTA_OPTIONS                                                     \
    NUMBER_OPTION("max-objects", "its quota of objects, or \"default\""), \
        NUMBER_OPTION("max-bytes", "its quota of bytes, or \"default\"")

const struct operation publisher_operations[] = {
    {
        .name = "publisher add",
        .summary = "Enrol a publisher from its RFC 8183 request, and print the response",
        .parameters = {REQUIRED_FILE("request", "the publisher_request"),
                       OPTION("handle", "HANDLE", "its handle here (default: the one it asks for)"),
                       CA_OPTION(
                           "whose identity answers it (default: the oldest CA that is no trust "
                           "anchor)"),
                       QUOTA_OPTIONS},
        .result = SHAPE("RepositoryResponse"),
        .effect = EFFECT_WRITES,
        .role = ROLE_OPERATOR,
        .route = "POST /publishers",
        .run = publisher_add,
        .text_field = "repository_response",
    },
    {
        .name = "publisher list",
        .summary = "List the publishers, with what they use of their quotas",
        .parameters = {PAGE_OPTIONS},
        .result = SHAPE([ {
            "handle" : "string",
            "sia_base" : "string",
            "objects" : "integer",
            "bytes" : "integer",
            "max_objects" : "integer",
            "max_bytes" : "integer",
            "changed_at" : "time?",
            "last_received" : "time?"
        } ]),
        .paging = {.cursor = "handle"},
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .route = "GET /publishers",
        .run = publisher_list,
    },
    {
        .name = "publisher show",
        .summary = "Show a publisher's base URI, quota and signing times",
        .parameters = {PUBLISHER_ARGUMENT},
        .result = SHAPE("Publisher"),
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .route = "GET /publishers/{publisher}",
        .run = publisher_show,
    },
    {
        .name = "publisher response",
        .summary = "Print a publisher's repository response again",
        .parameters = {PUBLISHER_ARGUMENT},
        .result = SHAPE("RepositoryResponse"),
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .route = "GET /publishers/{publisher}/response",
        .run = publisher_response,
        .text_field = "repository_response",
    },
    {
        .name = "publisher set",
        .summary = "Change a publisher's quota",
        .parameters = {PUBLISHER_ARGUMENT, QUOTA_OPTIONS},
        .result = SHAPE("Publisher"),
        .effect = EFFECT_WRITES,
        .role = ROLE_OPERATOR,
        .route = "PUT /publishers/{publisher}/quota",
        .run = publisher_set,
    },
    {
        .name = "publisher remove",
        .summary = "Remove a publisher",
        .parameters = {PUBLISHER_ARGUMENT, FLAG("force", "and withdraw the objects that it has")},
        .result = SHAPE({"removed" : "string", "withdrawn" : "integer"}),
        .effect = EFFECT_WRITES,
        .role = ROLE_OPERATOR,
        .route = "DELETE /publishers/{publisher}",
        .run = publisher_remove,
    },
    {
        .name = "publisher replace-identity",
        .summary = "Accept a publisher's new BPKI anchor, and print the repository response",
        .parameters = {PUBLISHER_ARGUMENT, REQUIRED_FILE("request", "its new publisher_request"),
                       OVERLAP_OPTION},
        .result = SHAPE("RepositoryResponse"),
        .effect = EFFECT_WRITES,
        .role = ROLE_OPERATOR,
        .route = "PUT /publishers/{publisher}/identity",
        .run = publisher_replace_identity,
        .text_field = "repository_response",
    },
    {
        .name = "publisher reset-times",
        .summary = "Forget a publisher's signing-time high-water marks",
        .parameters = {PUBLISHER_ARGUMENT, MARK_FLAGS},
        .result = SHAPE("Publisher"),
        .effect = EFFECT_WRITES,
        .role = ROLE_OPERATOR,
        .route = "POST /publishers/{publisher}/reset-times",
        .run = publisher_reset_times,
    },
    {0},
};
