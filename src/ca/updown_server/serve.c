#include "ca/updown_server/serve.h"

#include "ca/bpki/exchange.h"
#include "store/evidence.h"
#include "store/refusals.h"

void serve_record(struct context *context, const struct child_request *request,
                  const struct answer *answer, struct served *served)
{
    int64_t child_id = request->sender.child.id;
    const char *reason = served->reason ? served->reason : answer->message.description;
    if (answer->changed)
        store_evidence_add(context->db,
                           &(struct evidence){child_id, context->now, request->type, answer->key_id,
                                              request->der, buffer_bytes(&served->response)});
    if (answer->message.status)
        store_refusal_add(context->db, &(struct refusal){child_id, context->now, request->type,
                                                         answer->message.status, reason});
    served->status = answer->message.status;
    served->reason = reason;
}

static bool commit_answer(struct context *context, const struct child_request *request,
                          bool accepted, struct answer *answer, struct served *served,
                          struct error *error)
{
    const struct child_search *sender = &request->sender;
    SCOPED(buffer) xml = {0};
    answer_write(answer, sender, &xml);
    buffer_truncate(&served->response, 0);
    TRY(exchange_sign(context, &sender->peer, accepted ? &request->message : NULL,
                      buffer_bytes(&xml), &served->response, error));
    serve_record(context, request, answer, served);
    return db_commit(context->db, error);
}

/* A list that changes nothing does not wait for whoever has the child's lock. */
static bool take_list_turn(struct context *context, const struct child_search *sender,
                           struct standing *standing, bool *locked, bool *gap, struct error *error)
{
    db_begin(context->db);
    TRY(store_peer_try_lock(context->db, sender->peer.id, locked, error));
    return !*locked || (standing_read(context, &sender->child, standing, error) &&
                        answer_find_gap(context, standing, gap, error));
}

/* Opens the transaction, tries the peer's lock and reads the standing. */
static bool take_turn(struct context *context, const struct child_request *request,
                      struct standing *standing, bool *locked, struct error *error)
{
    const struct child *child = &request->sender.child;
    struct child fresh = {0};
    bool gap = false;
    *locked = false;
    if (request->finding.status) {
        db_begin(context->db);
        *error = request->finding.fault;
        return request->finding.status == UPDOWN_ALREADY_PROCESSING;
    }
    if (request->xml.type == UPDOWN_LIST) {
        TRY(take_list_turn(context, &request->sender, standing, locked, &gap, error));
        if (!gap)
            return true;
        db_rollback(context->db);
    }
    db_begin(context->db);
    store_child_try_lock(context->db, child, &fresh, locked);
    TRY(standing_read(context, child, standing, error));
    return !*locked || (!fresh.removed_at && fresh.suspended_at == child->suspended_at) ||
           FAIL(error, ERROR_TEMPORARY,
                "the child was removed or suspended while its request waited");
}

bool serve_updown(struct context *context, struct child_request *request, struct served *served,
                  struct error *error)
{
    struct answer answer;
    struct standing standing;
    bool locked;
    bool known = take_turn(context, request, &standing, &locked, error);
    if (known && !locked) {
        answer_refuse(context, &answer, UPDOWN_ALREADY_PROCESSING,
                      "RFC 6492 3: an earlier request from this child is still being processed");
        return commit_answer(context, request, false, &answer, served, error);
    }
    if (known && answer_request(context, &standing, &request->xml, &answer, error)) {
        if (commit_answer(context, request, true, &answer, served, error))
            return true;
        /* Only the signer's refusal of this very answer leaves hope of signing another. */
        if (error->class != ERROR_BUG)
            return false;
    }

    served->reason = arena_text(&context->arena, error->text);
    db_rollback(context->db);
    db_begin(context->db);
    answer_refuse(
        context, &answer, UPDOWN_INTERNAL_ERROR, "%s",
        error->class == ERROR_BUSY
            ? error->text
            : "the request was not performed because of a fault at the parent; try again later");
    return commit_answer(context, request, true, &answer, served, error);
}

void served_free(struct served *served)
{
    buffer_free(&served->response);
}
