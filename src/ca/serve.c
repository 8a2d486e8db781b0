#include "ca/serve.h"

#include "base/handle.h"
#include "ca/answer.h"
#include "ca/exchange.h"
#include "store/evidence.h"
#include "store/refusals.h"

struct request {
    const char *ca_handle;
    struct bytes der;
    struct message message;
    struct updown xml;
    struct child child;
    struct peer peer;
    struct marks marks; /* zero until the open transaction has moved them */
};

static void request_free(struct request *request)
{
    message_free(&request->message);
}

static bool check_name(const char *attribute, const char *name, const char *expected,
                       struct error *error)
{
    if (!name)
        return FAIL(error, ERROR_PEER, "RFC 6492 3.2(3): this is not an up-down message with a %s",
                    attribute);
    if (strcmp(name, expected) != 0)
        return FAIL(error, ERROR_PEER,
                    "RFC 6492 3.2(3): the %s is %.100s, but this URL is for %.100s", attribute,
                    name, expected);
    return true;
}

/* Checks 1 to 6 of section 3.2, in order. */
static bool authenticate(struct context *context, const char *child_handle, struct request *request,
                         struct error *error)
{
    TRY(message_parse(request->der, 0, &request->message, error));
    TRY(updown_read_envelope(request->message.content, &context->arena, &request->xml, error));
    TRY(check_name("sender", request->xml.sender, child_handle, error));
    TRY(check_name("recipient", request->xml.recipient, request->ca_handle, error));
    bool known = false;
    if (handle_check(child_handle, error) && handle_check_ca(request->ca_handle, error))
        TRY(store_child_find_peer(context->db, request->ca_handle, child_handle, context->now,
                                  &request->child, &request->peer, &known, error));
    if (!known)
        return FAIL(error, ERROR_PEER, "RFC 6492 3.2(3): %.100s is not a child of %.100s",
                    child_handle, request->ca_handle);
    return exchange_authenticate(context, &request->peer, &request->message, error);
}

static bool commit_answer(struct context *context, const struct request *request, bool accepted,
                          struct answer *answer, struct served *served, struct error *error)
{
    SCOPED(buffer) xml = {0};
    answer->message.sender = request->ca_handle;
    answer->message.recipient = request->child.handle;
    updown_write(&answer->message, &xml);
    buffer_truncate(&served->response, 0);
    const struct message *message = accepted ? &request->message : NULL;
    TRY(request->marks.sent ? exchange_sign_at(context, &request->peer, message, request->marks,
                                               buffer_bytes(&xml), &served->response, error)
                            : exchange_sign(context, &request->peer, message, buffer_bytes(&xml),
                                            &served->response, error));
    if (answer->changed)
        store_evidence_add(context->db,
                           &(struct evidence){request->child.id, context->now, served->type,
                                              answer->key_id, request->der,
                                              buffer_bytes(&served->response)});
    if (answer->message.status)
        store_refusal_add(
            context->db,
            &(struct refusal){request->child.id, context->now, served->type, answer->message.status,
                              served->reason ? served->reason : answer->message.description});
    TRY(db_commit(context->db, error));
    served->status = answer->message.status;
    if (!served->reason)
        served->reason = answer->message.description;
    return true;
}

static void begin(struct context *context, struct request *request)
{
    db_rollback(context->db);
    db_begin(context->db);
    request->marks = (struct marks){0};
}

/* A list that changes nothing needs no lock on the child, and moves the marks as it reads. */
static bool read_only(struct context *context, struct request *request, struct standing *standing,
                      bool *locked, bool *enough, struct error *error)
{
    bool gap = false;
    begin(context, request);
    store_peer_try_advance(context->db, request->peer.id, request->message.signing_time,
                           context->now, &request->marks, locked);
    TRY(standing_read(context, &request->child, standing, error));
    TRY(!*locked || answer_find_gap(context, standing, &gap, error));
    *enough = !gap;
    return true;
}

/* Opens the transaction, tries the peer's lock and reads the standing, in one round trip. */
static bool take_turn(struct context *context, struct request *request, struct standing *standing,
                      bool *locked, struct error *error)
{
    bool enough = false;
    if (request->xml.type == UPDOWN_LIST)
        TRY(read_only(context, request, standing, locked, &enough, error));
    if (enough)
        return true;

    struct child fresh = {0};
    begin(context, request);
    store_child_try_lock(context->db, &request->child, &fresh, locked);
    TRY(standing_read(context, &request->child, standing, error));
    return !*locked || (!fresh.removed_at && fresh.suspended_at == request->child.suspended_at) ||
           FAIL(error, ERROR_TEMPORARY,
                "the child was removed or suspended while its request waited");
}

bool serve_updown(struct context *context, const char *ca_handle, const char *child_handle,
                  struct bytes der, struct served *served, struct error *error)
{
    SCOPED(request) request = {.ca_handle = ca_handle, .der = der};
    TRY(authenticate(context, child_handle, &request, error));
    served->type = updown_type_name(request.xml.type);
    if (!exchange_check_rate(context, &request.peer, error)) {
        store_refusal_add(context->db, &(struct refusal){request.child.id, context->now,
                                                         served->type, REFUSAL_RATE, error->text});
        TRY(db_flush(context->db, error));
        return false;
    }

    struct answer answer;
    struct standing standing;
    bool locked;
    bool known = take_turn(context, &request, &standing, &locked, error);
    if (known && !locked) {
        answer_refuse(context, &answer, UPDOWN_ALREADY_PROCESSING,
                      "RFC 6492 3: an earlier request from this child is still being processed");
        return commit_answer(context, &request, false, &answer, served, error);
    }
    if (known && answer_request(context, &standing, &request.xml, &answer, error)) {
        if (commit_answer(context, &request, true, &answer, served, error))
            return true;
        /* Only the signer's refusal of this very answer leaves hope of signing another. */
        if (error->class != ERROR_BUG)
            return false;
    }

    served->reason = arena_text(&context->arena, error->text);
    begin(context, &request);
    answer_refuse(
        context, &answer, UPDOWN_INTERNAL_ERROR, "%s",
        error->class == ERROR_BUSY
            ? error->text
            : "the request was not performed because of a fault at the parent; try again later");
    return commit_answer(context, &request, true, &answer, served, error);
}

void served_free(struct served *served)
{
    buffer_free(&served->response);
}
