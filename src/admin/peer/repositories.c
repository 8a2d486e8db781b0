/* Operations on where a CA publishes. */
#include "admin/call/operation.h"

#include "admin/peer/own_identity.h"
#include "ca/bpki/http_client.h"
#include "ca/core/key_location.h"
#include "ca/core/uris.h"
#include "ca/publication_client/deliver.h"
#include "ca/rollover/rollover.h"
#include "object/uri.h"
#include "store/peers.h"

static bool repository_request(struct call *call, json_t **result, struct error *error)
{
    return own_identity_request(call, SETUP_PUBLISHER_REQUEST, "publisher_request", result, error);
}

static bool repository_show(struct call *call, json_t **result, struct error *error)
{
    struct ca ca;
    return call_ca(call, &ca, error) &&
           store_repositories_report(call->context->db, ca.id, result, error);
}

static bool move_class(const struct call *call, int64_t class_id, struct error *error)
{
    struct context *context = call->context;
    struct rollover rollover;
    bool chosen = true;
    TRY(rollover_read(context, class_id, true, &rollover, error));
    if (rollover.class.anchor_resources)
        return FAIL(error, ERROR_OPERATOR, "it is a trust anchor, whose key cannot be rolled");
    if (rollover.staged) {
        TRY(key_location_is_chosen(context, &rollover.class, rollover.staged, &chosen, error));
        if (chosen)
            return true;
        TRY(rollover_abandon(context, &rollover, error));
    }
    if (!rollover.active)
        return true;
    TRY(key_location_is_chosen(context, &rollover.class, rollover.active, &chosen, error));
    return chosen || rollover_start(context, &rollover,
                                    call_flag(call, "now") ? 0 : context->config->rollover_staging,
                                    false, error);
}

/* Rolls every key that is not in the chosen repository. */
static bool move(const struct call *call, const struct ca *ca, struct error *error)
{
    struct resource_class *classes;
    size_t count;
    TRY(store_classes(call->context->db, ca->id, &classes, &count, error));
    for (size_t i = 0; i < count; i++)
        TRY(move_class(call, classes[i].id, error) ||
            FAIL_IN(error, "CA %s cannot move", ca->handle));
    store_repositories_wake(call->context->db, ca->id, call->context->now);
    return true;
}

static bool overlap(const char *a, const char *b)
{
    return strncmp(a, b, strnlen(a, strlen(b))) == 0;
}

static bool describe(struct context *context, const struct setup *response,
                     struct repository *repository, struct error *error)
{
    const char *own = context->config->repository_rsync_base;
    const char *notification = response->rrdp_notification_uri;
    repository->handle = response->handle;
    repository->service_uri = response->service_uri;
    repository->base_uri = uris_join(context, response->sia_base, "");
    repository->notification_uri = notification;
    TRY(http_client_check_uri(repository->service_uri, error));
    TRY(uri_check(bytes_of_text(repository->base_uri), error));
    TRY(!notification || uri_check(bytes_of_text(notification), error));
    if (notification && !uri_is_https(bytes_of_text(notification)))
        return FAIL(error, ERROR_OPERATOR, "RFC 8182 3.2: rrdp_notification_uri must be https");
    if (own && overlap(uris_join(context, own, ""), repository->base_uri))
        return FAIL(error, ERROR_OPERATOR,
                    "this is the installation's own repository; see \"repository move --local\"");
    return true;
}

static bool adopt(struct call *call, const struct ca *ca, struct repository *repository,
                  struct error *error)
{
    struct context *context = call->context;
    TRY(deliver_probe(context, repository, error) ||
        FAIL_IN(error, "the server did not answer a list query, so nothing was changed"));
    db_begin(context->db);
    store_ca_lock(context->db, ca->id);
    TRY(store_repository_put(context->db, repository, context->now, error));
    store_repository_choose(context->db, ca->id, repository->id);
    return move(call, ca, error);
}

static bool repository_add(struct call *call, json_t **result, struct error *error)
{
    struct context *context = call->context;
    struct ca ca;
    struct setup response;
    SCOPED(certificate) anchor = {0};
    TRY(call_ca(call, &ca, error));
    struct repository repository = {.ca_id = ca.id};
    TRY(setup_file_read(call, "response", SETUP_REPOSITORY_RESPONSE, &response, &anchor, error));
    TRY(describe(context, &response, &repository, error) ||
        FAIL_IN(error, "%s", call_text(call, "response")));
    TRY(own_identity_check(call, "repository request", error));

    /* A peer of its own, so that a response that does not work harms none that does. */
    db_begin(context->db);
    TRY(store_peer_add(context->db, &anchor, &repository.peer_id, error) &&
        db_commit(context->db, error));
    if (adopt(call, &ca, &repository, error))
        return repository_show(call, result, error) && db_commit(context->db, error);
    struct error later;
    db_rollback(context->db);
    store_peer_remove(context->db, repository.peer_id);
    if (!db_flush(context->db, &later))
        db_rollback(context->db);
    return false;
}

static bool repository_move(struct call *call, json_t **result, struct error *error)
{
    struct ca ca;
    TRY(call_ca(call, &ca, error));
    store_ca_lock(call->context->db, ca.id);
    if (call_flag(call, "local"))
        store_repository_choose(call->context->db, ca.id, 0);
    return move(call, &ca, error) && repository_show(call, result, error);
}

static bool repository_sync(struct call *call, json_t **result, struct error *error)
{
    struct ca ca;
    TRY(call_ca(call, &ca, error));
    store_repositories_wake(call->context->db, ca.id, call->context->now);
    return repository_show(call, result, error);
}

static bool repository_forget(struct call *call, json_t **result, struct error *error)
{
    struct ca ca;
    TRY(call_ca(call, &ca, error));
    /* A job that is failing runs once more, and finds that it has nothing to do. */
    store_repositories_wake(call->context->db, ca.id, call->context->now);
    store_repositories_forget(call->context->db, ca.id, call->context->now);
    return repository_show(call, result, error);
}

#define NOW_FLAG FLAG("now", "skip the new keys' staging period")

const struct operation repository_operations[] = {
    {
        .name = "repository request",
        .summary = "Print a CA's RFC 8183 publisher request",
        .parameters = {CA_ARGUMENT},
        .result = SHAPE({"publisher_request" : "string"}),
        .effect = EFFECT_READS,
        .groundwork = &identity_groundwork,
        .role = ROLE_VIEWER,
        .confined = CONFINED_OWN_CA,
        .route = "GET /cas/{ca}/repository/request",
        .run = repository_request,
        .text_field = "publisher_request",
    },
    {
        .name = "repository add",
        .summary = "Enrol a CA at another publication server, and start moving it there",
        .parameters = {CA_ARGUMENT, REQUIRED_FILE("response", "the repository_response"), NOW_FLAG},
        .result = SHAPE("Repository"),
        .effect = EFFECT_STEPS,
        .role = ROLE_ADMIN,
        .route = "POST /cas/{ca}/repository",
        .run = repository_add,
    },
    {
        .name = "repository move",
        .summary = "Roll each of a CA's keys that is not in the repository chosen for it",
        .parameters = {CA_ARGUMENT, FLAG("local", "choose this installation's repository"),
                       NOW_FLAG},
        .result = SHAPE("Repository"),
        .effect = EFFECT_WRITES,
        .role = ROLE_ADMIN,
        .confined = CONFINED_OWN_CA,
        .route = "POST /cas/{ca}/repository/move",
        .run = repository_move,
    },
    {
        .name = "repository show",
        .summary = "Show where a CA's keys publish, and how its servers answer",
        .parameters = {CA_ARGUMENT},
        .result = SHAPE("Repository"),
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .confined = CONFINED_OWN_CA,
        .route = "GET /cas/{ca}/repository",
        .run = repository_show,
    },
    {
        .name = "repository sync",
        .summary = "Have upkeep compare a CA's objects with its servers' now",
        .parameters = {CA_ARGUMENT},
        .result = SHAPE("Repository"),
        .effect = EFFECT_WRITES,
        .role = ROLE_OPERATOR,
        .confined = CONFINED_OWN_CA,
        .route = "POST /cas/{ca}/repository/sync",
        .run = repository_sync,
    },
    {
        .name = "repository forget",
        .summary = "Stop trying to withdraw a CA's objects from servers that it has moved from",
        .parameters = {CA_ARGUMENT},
        .result = SHAPE("Repository"),
        .effect = EFFECT_WRITES,
        .role = ROLE_ADMIN,
        .confined = CONFINED_OWN_CA,
        .route = "POST /cas/{ca}/repository/forget",
        .run = repository_forget,
    },
    {0},
};
