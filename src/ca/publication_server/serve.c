#include "ca/publication_server/serve.h"

#include "ca/bpki/exchange.h"
#include "ca/publication_server/apply.h"
#include "protocol/publication_policy.h"

/* Signatures of these very bytes are in the database, so they must never change. */
static const char refusal_xml[] =
    "<msg xmlns=\"" PUBLICATION_NAMESPACE "\" version=\"4\" type=\"reply\">"
    "<report_error error_code=\"bad_cms_signature\"><error_text>"
    "the signature, certificate, CRL or signing time fails RFC 6492 3.1.2; the Hawser-Reason "
    "header "
    "says which</error_text></report_error></msg>";

bool publisher_prepare_refusal(struct context *context, const struct publisher *publisher,
                               struct error *error)
{
    struct peer peer;
    time_t sent;
    TRY(store_peer_get(context->db, publisher->peer_id, publisher->ca_id, context->now, &peer,
                       error));
    TRY(store_peer_last_sent(context->db, peer.id, &sent, error));
    struct presigned_refusal refusal = {peer.credentials.key_id, sent ? sent : context->now, {0}};
    if (refusal.time == publisher->refusal.time &&
        key_id_equal(&refusal.key, &publisher->refusal.key))
        return true;
    SCOPED(buffer) signature = {0};
    TRY(signer_sign_message(context->signer, &refusal.key, bytes_of_text(refusal_xml), refusal.time,
                            &signature, error));
    refusal.signature = buffer_bytes(&signature);
    store_publisher_set_refusal(context->db, publisher->id, &refusal);
    return true;
}

/* Answers `error`. If our message key has changed since, HTTP has to say it. */
static bool refuse(struct context *context, const struct publisher *publisher,
                   const struct peer *peer, struct signed_reply *served, const struct error *error)
{
    const struct presigned_refusal *refusal = &publisher->refusal;
    if (error->class != ERROR_PEER || !key_id_equal(&refusal->key, &peer->credentials.key_id))
        return false;
    message_assemble(&peer->credentials, bytes_of_text(refusal_xml), refusal->time,
                     refusal->signature, &served->der);
    served->type = publication_code_name(PUBLICATION_BAD_CMS_SIGNATURE);
    served->reason = arena_text(&context->arena, error->text);
    return true;
}

static bool find(struct context *context, const char *handle, bool lock,
                 struct publisher *publisher, struct error *error)
{
    if (publication_check_handle(handle, error) &&
        store_publisher_find(context->db, handle, lock, publisher, error))
        return true;
    if (error->class == ERROR_MISSING || !publication_check_handle(handle, &(struct error){0}))
        error->class = ERROR_PEER;
    return false;
}

static bool answer(struct context *context, const char *handle, const struct peer *peer,
                   const struct message *message, struct signed_reply *served, struct error *error)
{
    struct publisher publisher;
    struct publication reply;
    SCOPED(buffer) xml = {0};
    db_begin(context->db);
    TRY(find(context, handle, true, &publisher, error));
    if (publisher.peer_id != peer->id)
        return FAIL(error, ERROR_PEER, "publisher %s has just been enrolled anew", handle);
    TRY(query_answer(context, &publisher, message->content, &reply, error));
    publication_write(&reply, &xml);
    TRY(exchange_sign(context, peer, message, buffer_bytes(&xml), &served->der, error));
    TRY(publisher_prepare_refusal(context, &publisher, error) && db_commit(context->db, error));
    served->type = reply.type == PUBLICATION_ERROR     ? publication_code_name(reply.report.code)
                   : reply.type == PUBLICATION_SUCCESS ? "success"
                                                       : "list";
    served->reason = reply.report.text;
    return true;
}

bool publisher_serve(struct context *context, const char *handle, struct bytes request,
                     struct signed_reply *served, struct error *error)
{
    struct publisher publisher;
    struct peer peer;
    SCOPED(message) message = {0};
    TRY(find(context, handle, false, &publisher, error));
    TRY(store_peer_get(context->db, publisher.peer_id, publisher.ca_id, context->now, &peer,
                       error));
    TRY(message_parse(request, 0, &message, error));
    if (!exchange_authenticate(context, &peer, &message, error))
        return refuse(context, &publisher, &peer, served, error);
    TRY(exchange_check_rate(context, &peer, error));
    return answer(context, handle, &peer, &message, served, error);
}

void signed_reply_free(struct signed_reply *served)
{
    buffer_free(&served->der);
}
