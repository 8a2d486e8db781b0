/* Operations on a CA's parents. */
#include "admin/peer/parents.h"

#include <strings.h>

#include "admin/call/operation.h"
#include "admin/peer/own_identity.h"
#include "base/encoding.h"
#include "base/handle.h"
#include "base/limits.h"
#include "ca/certify/align.h"
#include "ca/updown_client/parent.h"
#include "ca/updown_client/parent_revoke.h"
#include "store/jobs.h"
#include "store/peers.h"

bool parent_add_local(struct call *call, const struct ca *ca, const char *parent_handle,
                      struct error *error)
{
    struct context *context = call->context;
    const char *holder = call_text(call, "holder") ? call_text(call, "holder") : ca->handle;
    struct ca parent;
    bool loops;
    TRY(handle_check(holder, error));
    TRY(store_ca_find(context->db, parent_handle, &parent, error));
    TRY(store_ca_is_ancestor(context->db, ca->id, parent.id, &loops, error));
    if (loops)
        return FAIL(error, ERROR_OPERATOR, "CA %s cannot be under %s, which is itself or below it",
                    ca->handle, parent.handle);
    /* An allocation that is being changed must either see this child or be seen by it. */
    store_ca_lock(context->db, parent.id);
    return align_adopt(context, &parent, ca, holder, error);
}

static bool parent_request(struct call *call, json_t **result, struct error *error)
{
    return own_identity_request(call, SETUP_CHILD_REQUEST, "child_request", result, error);
}

/* Leaves the parent's tolerance alone if none was given. */
static bool read_tolerance(const struct call *call, struct remote_parent *parent,
                           struct error *error)
{
    static const struct {
        const char *word;
        int64_t tolerance;
    } words[] = {
        {"none", 0}, {"stale-crl", TOLERATE_STALE_CRL}, {"issuer-name", TOLERATE_ISSUER_NAME}};
    const char *rest = call_text(call, "tolerate");
    if (!rest)
        return true;
    parent->tolerance = 0;
    for (size_t length; *(rest += strspn(rest, ", ")); rest += length) {
        size_t i = 0;
        length = strcspn(rest, ", ");
        while (i < COUNT(words) &&
               (strlen(words[i].word) != length || strncasecmp(rest, words[i].word, length) != 0))
            i++;
        if (i == COUNT(words))
            return FAIL(error, ERROR_USAGE,
                        "tolerate: \"%.*s\" is not stale-crl, issuer-name or none", (int)length,
                        rest);
        parent->tolerance |= words[i].tolerance;
    }
    return true;
}

static bool read_response(const struct call *call, struct remote_parent *parent,
                          struct certificate *anchor, struct error *error)
{
    struct setup response;
    TRY(setup_file_read(call, "response", SETUP_PARENT_RESPONSE, &response, anchor, error));
    parent->service_uri = response.service_uri;
    parent->parent_handle = response.parent_handle;
    parent->child_handle = response.handle;
    return (handle_check(response.parent_handle, error) && handle_check(response.handle, error) &&
            http_client_check_uri(response.service_uri, error)) ||
           FAIL_IN(error, "%s", call_text(call, "response"));
}

static bool poll_soon_and_show(struct context *context, const struct remote_parent *parent,
                               json_t **result, struct error *error)
{
    store_job_add(context->db,
                  &(struct job){.kind = JOB_PARENT, .subject = parent->id, .due_at = context->now});
    return store_parent_report(context->db, parent->id, result, error);
}

static bool add_remote(struct call *call, const struct ca *ca, json_t **result, struct error *error)
{
    struct context *context = call->context;
    struct remote_parent parent = {
        .ca_id = ca->id, .ca_handle = ca->handle, .name = call_text(call, "name")};
    SCOPED(certificate) anchor = {0};
    TRY(read_tolerance(call, &parent, error) && read_response(call, &parent, &anchor, error));
    /* Its classes are named after it, and their names are folders. */
    if (parent.name)
        TRY(handle_check_ca(parent.name, error));
    else if (!handle_check_ca(parent.name = parent.parent_handle, error))
        return FAIL(error, ERROR_OPERATOR, "%s: %s; choose a name with --name",
                    call_text(call, "response"), error->text);
    TRY(own_identity_check(call, "parent request", error));
    call_resolve(call, "name", parent.name);
    store_ca_lock(context->db, ca->id);
    return store_peer_add(context->db, &anchor, &parent.peer_id, error) &&
           store_parent_add(context->db, &parent, context->now, error) &&
           poll_soon_and_show(context, &parent, result, error);
}

static bool parent_add(struct call *call, json_t **result, struct error *error)
{
    struct ca ca;
    const char *local = call_text(call, "local");
    if (call_flag(call, "response") == (local != NULL))
        return FAIL(error, ERROR_USAGE, "give either --response or --local");
    if (local && (call_flag(call, "name") || call_flag(call, "tolerate")))
        return FAIL(error, ERROR_USAGE, "--name and --tolerate go with --response");
    if (!local && call_flag(call, "holder"))
        return FAIL(error, ERROR_USAGE, "--holder goes with --local");
    TRY(call_ca(call, &ca, error));
    if (!local)
        return add_remote(call, &ca, result, error);
    return parent_add_local(call, &ca, local, error) &&
           store_ca_report(call->context->db, ca.id, result, error);
}

static bool parent_list(struct call *call, json_t **result, struct error *error)
{
    struct ca ca;
    return call_ca(call, &ca, error) && store_parent_list(call->context->db, ca.id, result, error);
}

static bool find(const struct call *call, struct remote_parent *parent, struct error *error)
{
    struct ca ca;
    db *database = call->context->db;
    TRY(call_ca(call, &ca, error));
    TRY(store_parent_find(database, &ca, call_text(call, "parent"), parent, error));
    return call->operation->effect != EFFECT_WRITES ||
           store_parent_lock(database, parent->id, parent, error);
}

static bool parent_show(struct call *call, json_t **result, struct error *error)
{
    struct remote_parent parent;
    return find(call, &parent, error) &&
           store_parent_report(call->context->db, parent.id, result, error);
}

static bool parent_set(struct call *call, json_t **result, struct error *error)
{
    struct remote_parent parent;
    const char *uri = call_text(call, "service-uri");
    if (!uri && !call_flag(call, "tolerate"))
        return FAIL(error, ERROR_USAGE, "give --service-uri or --tolerate");
    TRY(find(call, &parent, error) && read_tolerance(call, &parent, error));
    TRY(!uri || http_client_check_uri(parent.service_uri = uri, error));
    store_parent_update(call->context->db, &parent);
    return poll_soon_and_show(call->context, &parent, result, error);
}

static bool parent_replace_identity(struct call *call, json_t **result, struct error *error)
{
    struct context *context = call->context;
    struct remote_parent parent;
    SCOPED(certificate) anchor = {0};
    time_t overlap = 7 * DAY;
    TRY(call_duration(call, "overlap", &overlap, error) && find(call, &parent, error));
    const struct remote_parent before = parent;
    TRY(read_response(call, &parent, &anchor, error));
    /* Another enrolment's list would take our classes away. */
    if (!call_flag(call, "force") && (strcmp(before.parent_handle, parent.parent_handle) != 0 ||
                                      strcmp(before.child_handle, parent.child_handle) != 0))
        return FAIL(error, ERROR_OPERATOR,
                    "%s is from %s to %s, and not from %s to %s; if the handles have changed, "
                    "--force takes it",
                    call_text(call, "response"), parent.parent_handle, parent.child_handle,
                    before.parent_handle, before.child_handle);
    store_peer_replace_anchor(context->db, parent.peer_id, &anchor, context->now + overlap);
    store_parent_update(context->db, &parent);
    return poll_soon_and_show(context, &parent, result, error);
}

static bool parent_reset_times(struct call *call, json_t **result, struct error *error)
{
    struct remote_parent parent;
    bool received = call_flag(call, "received");
    bool sent = call_flag(call, "sent");
    TRY(find(call, &parent, error));
    store_peer_reset(call->context->db, parent.peer_id, received || !sent, sent || !received);
    return poll_soon_and_show(call->context, &parent, result, error);
}

static bool parent_remove(struct call *call, json_t **result, struct error *error)
{
    struct context *context = call->context;
    struct remote_parent parent;
    struct resource_class *classes;
    size_t count;
    TRY(find(call, &parent, error));
    TRY(store_classes(context->db, parent.ca_id, &classes, &count, error));
    for (size_t i = 0; i < count && !call_flag(call, "force"); i++) {
        if (classes[i].remote_parent_id == parent.id && classes[i].key.certificate.data)
            return FAIL(error, ERROR_OPERATOR,
                        "parent %s certifies class %s, and all below it would become invalid; "
                        "--force removes it",
                        parent.name, classes[i].name);
    }
    TRY(parent_leave(context, &parent, call_flag(call, "abandon"), error));
    *result = NEED(json_pack("{ss ss}", "name", parent.name, "state",
                             parent.removed_at ? "removed" : "leaving"));
    return true;
}

static bool poll_now(struct call *call, json_t **result, struct error *error)
{
    struct remote_parent parent;
    return find(call, &parent, error) && parent_poll_now(call->context, parent.id, error) &&
           store_parent_report(call->context->db, parent.id, result, error);
}

static bool parent_revoke(struct call *call, json_t **result, struct error *error)
{
    struct remote_parent parent;
    struct key_id key;
    SCOPED(buffer) bytes = {0};
    const char *ski = call_text(call, "ski");
    if (!hex_decode(ski, &bytes, error) || bytes.size != sizeof key.bytes)
        return FAIL(error, ERROR_USAGE, "\"%.60s\" is not 40 hexadecimal digits", ski);
    memcpy(key.bytes, bytes.data, bytes.size);
    TRY(find(call, &parent, error));

    struct resource_class *classes;
    size_t count;
    const char *name = call_text(call, "class");
    TRY(store_classes(call->context->db, parent.ca_id, &classes, &count, error));
    for (size_t i = 0; i < count; i++) {
        if (classes[i].remote_parent_id == parent.id && strcmp(classes[i].name, name) == 0)
            return parent_revoke_now(call->context, parent.id, classes[i].remote_name, &key,
                                     error) &&
                   poll_now(call, result, error);
    }
    return FAIL(error, ERROR_MISSING, "parent %s has no class that we call \"%s\"", parent.name,
                name);
}

#define PARENT_ARGUMENT ARGUMENT("parent", "PARENT", "our name for the remote parent")
#define TOLERATE_OPTION \
    OPTION("tolerate", "LIST", "deviations to accept: stale-crl, issuer-name or none")

const struct operation parent_operations[] = {
    {
        .name = "parent request",
        .summary = "Print a CA's RFC 8183 request, to give to a parent",
        .parameters = {CA_ARGUMENT},
        .result = SHAPE({"child_request" : "string"}),
        .effect = EFFECT_READS,
        .groundwork = &identity_groundwork,
        .role = ROLE_VIEWER,
        .confined = CONFINED_OWN_CA,
        .route = "GET /cas/{ca}/child-request",
        .run = parent_request,
        .text_field = "child_request",
    },
    {
        .name = "parent add",
        .summary = "Give a CA a parent, remote or local, and so more classes",
        .parameters = {CA_ARGUMENT, FILE_OPTION("response", "a remote parent's parent_response"),
                       OPTION("name", "NAME", "our name for it (default: its handle)"),
                       TOLERATE_OPTION, OPTION("local", "PARENT", "a CA of this installation"),
                       HOLDER_OPTION},
        .result = SHAPE("Ca|Parent"),
        .effect = EFFECT_WRITES,
        .role = ROLE_ADMIN,
        .route = "POST /cas/{ca}/parents",
        .run = parent_add,
    },
    {
        .name = "parent list",
        .summary = "List a CA's parents",
        .parameters = {CA_ARGUMENT},
        .result = SHAPE([ {
            "name" : "string",
            "state" : "string",
            "service_uri" : "string?",
            "last_success" : "time?",
            "error" : "string?"
        } ]),
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .confined = CONFINED_OWN_CA,
        .route = "GET /cas/{ca}/parents",
        .run = parent_list,
    },
    {
        .name = "parent show",
        .summary = "Show a remote parent's last poll, what it offers, and our keys under it",
        .parameters = {CA_ARGUMENT, PARENT_ARGUMENT},
        .result = SHAPE("Parent"),
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .confined = CONFINED_OWN_CA,
        .route = "GET /cas/{ca}/parents/{parent}",
        .run = parent_show,
    },
    {
        .name = "parent set",
        .summary = "Change a remote parent's address, or the deviations it is allowed",
        .parameters = {CA_ARGUMENT, PARENT_ARGUMENT,
                       OPTION("service-uri", "URI", "where it answers"), TOLERATE_OPTION},
        .result = SHAPE("Parent"),
        .effect = EFFECT_WRITES,
        .role = ROLE_ADMIN,
        .route = "PUT /cas/{ca}/parents/{parent}",
        .run = parent_set,
    },
    {
        .name = "parent poll",
        .summary = "Poll a remote parent now, and show the outcome",
        .parameters = {CA_ARGUMENT, PARENT_ARGUMENT},
        .result = SHAPE("Parent"),
        .effect = EFFECT_STEPS,
        .role = ROLE_OPERATOR,
        .confined = CONFINED_OWN_CA,
        .route = "POST /cas/{ca}/parents/{parent}/poll",
        .run = poll_now,
    },
    {
        .name = "parent replace-identity",
        .summary = "Accept a remote parent's new BPKI anchor and address",
        .parameters = {CA_ARGUMENT, PARENT_ARGUMENT,
                       REQUIRED_FILE("response", "its new parent_response"),
                       OPTION("overlap", "DURATION",
                              "how long the old anchor still works (default: 7d)"),
                       FLAG("force", "even if the handles differ")},
        .result = SHAPE("Parent"),
        .effect = EFFECT_WRITES,
        .role = ROLE_ADMIN,
        .route = "PUT /cas/{ca}/parents/{parent}/identity",
        .run = parent_replace_identity,
    },
    {
        .name = "parent reset-times",
        .summary = "Forget a remote parent's signing-time high-water marks",
        .parameters = {CA_ARGUMENT, PARENT_ARGUMENT, FLAG("received", "only that of its messages"),
                       FLAG("sent", "only that of ours")},
        .result = SHAPE("Parent"),
        .effect = EFFECT_WRITES,
        .role = ROLE_OPERATOR,
        .confined = CONFINED_OWN_CA,
        .route = "POST /cas/{ca}/parents/{parent}/reset-times",
        .run = parent_reset_times,
    },
    {
        .name = "parent revoke",
        .summary = "Have a remote parent revoke a key that is not in use here",
        .parameters = {CA_ARGUMENT, PARENT_ARGUMENT,
                       REQUIRED_OPTION("class", "CLASS", "our name for the class"),
                       REQUIRED_OPTION("ski", "SKI", "one of its unknown_keys")},
        .result = SHAPE("Parent"),
        .effect = EFFECT_STEPS,
        .role = ROLE_ADMIN,
        .confined = CONFINED_OWN_CA,
        .route = "POST /cas/{ca}/parents/{parent}/revoke",
        .run = parent_revoke,
    },
    {
        .name = "parent remove",
        .summary = "Give up a remote parent's classes, and have it revoke our keys",
        .parameters = {CA_ARGUMENT, PARENT_ARGUMENT, FLAG("force", "even if it certifies a class"),
                       FLAG("abandon", "do not tell the parent")},
        .result = SHAPE({"name" : "string", "state" : "string"}),
        .effect = EFFECT_WRITES,
        .role = ROLE_ADMIN,
        .confined = CONFINED_OWN_CA,
        .route = "DELETE /cas/{ca}/parents/{parent}",
        .run = parent_remove,
    },
    {0},
};
