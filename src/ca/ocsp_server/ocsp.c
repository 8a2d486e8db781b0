#include "ca/ocsp_server/ocsp.h"

#include "base/file.h"
#include "base/limits.h"
#include "base/text.h"
#include "ca/core/sign.h"
#include "store/ocsp.h"

struct inquiry {
    struct ocsp_request request;
    struct serial_status *statuses;
    const struct serial_status *first; /* whose issuer is ours */
    enum responder_kind responder;
    bool anonymous;
};

static bool identify(struct context *context, struct inquiry *inquiry, struct error *error)
{
    const struct config *config = context->config;
    SCOPED(buffer) file = {0};
    SCOPED(buffer) anchors = {0};
    inquiry->anonymous = true;
    if (!config->ocsp_require_signature && (!inquiry->request.is_signed || !config->ocsp_anchors))
        return true;
    TRY(CONFIG_NEED(config, ocsp, anchors, error) &&
        file_read(config->ocsp_anchors, MIB, &file, error));
    if (file.size > 1 && file.data[0] == 0x30 && file.data[1] == 0x82)
        return FAIL(error, ERROR_OPERATOR, "%s: this is DER; \"openssl x509\" turns it into PEM",
                    config->ocsp_anchors);
    if (!text_decode(buffer_bytes(&file), &anchors, error))
        return FAIL(error, ERROR_OPERATOR, "%s: %s", config->ocsp_anchors, error->text);
    inquiry->anonymous =
        !ocsp_request_verify(&inquiry->request, buffer_bytes(&anchors), context->now, error);
    if (inquiry->anonymous && error->class != ERROR_PEER)
        return FAIL_IN(error, "%s", config->ocsp_anchors);
    return !inquiry->anonymous || !config->ocsp_require_signature;
}

/* A response has one signer. For several issuers, only a trusted responder can be that. */
static bool choose_responder(struct inquiry *inquiry, struct error *error)
{
    for (size_t i = 0; i < inquiry->request.count; i++) {
        const struct serial_status *status = &inquiry->statuses[i];
        if (status->ours && !inquiry->first) {
            inquiry->first = status;
            inquiry->responder = status->responder;
        }
    }
    if (!inquiry->first)
        return FAIL(error, ERROR_PEER, "no issuer in the request is one of ours");
    for (size_t i = 0; i < inquiry->request.count; i++) {
        if (!key_id_equal(&inquiry->statuses[i].issuer, &inquiry->first->issuer))
            inquiry->responder = RESPONDER_TRUSTED;
    }
    return true;
}

static bool find_responder(struct context *context, const struct inquiry *inquiry,
                           struct responder *responder, struct error *error)
{
    const struct serial_status *first = inquiry->first;
    if (inquiry->responder == RESPONDER_CA) {
        struct ca_key key;
        TRY(store_key_get(context->db, &first->issuer, &key, error));
        *responder = (struct responder){key.id, key.certificate, key.not_after};
    } else if (inquiry->responder == RESPONDER_DELEGATED) {
        TRY(store_responder_delegated(context->db, &first->issuer, responder, error));
    } else {
        TRY(store_responder_trusted(context->db, first->ca_id, true, responder, error));
    }
    if (!responder->certificate.data || responder->not_after <= context->now)
        return FAIL(error, ERROR_BUG, "the responder for key %s has no valid certificate",
                    key_id_text(&first->issuer).text);
    return true;
}

static bool produce(struct context *context, const struct inquiry *inquiry,
                    struct ocsp_reply *reply, struct error *error)
{
    const struct ocsp_request *request = &inquiry->request;
    struct responder responder;
    TRY(find_responder(context, inquiry, &responder, error));
    struct ocsp_answer *answers = arena_allocate(&context->arena, request->count, sizeof *answers);
    for (size_t i = 0; i < request->count; i++) {
        answers[i] = inquiry->statuses[i].answer;
        if (answers[i].revoked_at)
            TRY(store_ocsp_crl(context->db, &inquiry->statuses[i].issuer,
                               &request->questions[i].serial, &answers[i], error));
    }

    time_t next_update =
        time_earlier(context->now + context->config->ocsp_lifetime, responder.not_after);
    struct ocsp_data data = {responder.key, context->now,   next_update,
                             answers,       request->count, request->nonce};
    SCOPED(buffer) tbs = {0};
    struct bytes basic;
    ocsp_data_build(&data, &tbs);
    TRY(sign_tbs(context, &responder.key, TBS_OCSP, buffer_bytes(&tbs), &basic, error));
    ocsp_reply_free(reply);
    *reply = (struct ocsp_reply){{0}, context->now, next_update};
    ocsp_response_build(basic, responder.certificate, &reply->der);
    return true;
}

static bool produce_within_budget(struct context *context, const struct inquiry *inquiry,
                                  struct ocsp_reply *reply, struct error *error)
{
    if (!inquiry->anonymous)
        return produce(context, inquiry, reply, error);
    if (!ocsp_budget_take(context->config))
        return FAIL(error, ERROR_BUSY, "past the budget of [ocsp] signatures_per_second");
    bool produced = produce(context, inquiry, reply, error);
    ocsp_budget_return();
    return produced;
}

static struct sha256 cache_key(const struct inquiry *inquiry)
{
    SCOPED(buffer) facts = {0};
    for (size_t i = 0; i < inquiry->request.count; i++) {
        const struct ocsp_answer *answer = &inquiry->statuses[i].answer;
        const int64_t status[] = {inquiry->responder, answer->known, answer->revoked_at,
                                  answer->reason, answer->invalid_since};
        buffer_add(&facts, answer->cert_id);
        buffer_add(&facts, BYTES_OF(status));
    }
    return sha256_of(buffer_bytes(&facts));
}

static bool reuse_or_produce(struct context *context, const struct inquiry *inquiry,
                             struct ocsp_reply *reply, struct error *error)
{
    time_t now = context->now;
    struct sha256 key = cache_key(inquiry);
    bool usable =
        ocsp_cache_get(&key, reply) && reply->this_update <= now + 1 && now < reply->next_update;
    if (usable && now < (reply->this_update + reply->next_update) / 2)
        return true;
    /* An aged response is still true, since the status was just read, so it outlasts an outage. */
    if (!produce_within_budget(context, inquiry, reply, error))
        return usable;
    ocsp_cache_put(&key, reply);
    return true;
}

static enum ocsp_status answer(struct context *context, struct bytes der,
                               struct ocsp_outcome *outcome)
{
    struct error *error = &outcome->reason;
    struct inquiry inquiry = {0};
    if (!ocsp_request_read(der, &context->arena, &inquiry.request, error))
        return OCSP_MALFORMED_REQUEST;
    if (context->config->ocsp_require_signature && !inquiry.request.is_signed) {
        error_set(error, ERROR_PEER, "the request is not signed");
        return OCSP_SIG_REQUIRED;
    }

    bool has_nonce = inquiry.request.nonce.data != NULL;
    outcome->reusable = !has_nonce && !context->config->ocsp_require_signature;
    if (identify(context, &inquiry, error) &&
        store_ocsp_status(context->db, &inquiry.request, context->now, &inquiry.statuses, error) &&
        choose_responder(&inquiry, error) &&
        (has_nonce ? produce_within_budget : reuse_or_produce)(context, &inquiry, &outcome->reply,
                                                               error))
        return OCSP_SUCCESSFUL;
    if (error->class == ERROR_PEER)
        return OCSP_UNAUTHORIZED;
    return error->class == ERROR_TEMPORARY || error->class == ERROR_BUSY ? OCSP_TRY_LATER
                                                                         : OCSP_INTERNAL_ERROR;
}

void ocsp_serve(struct context *context, struct bytes request, struct ocsp_outcome *outcome)
{
    outcome->status = answer(context, request, outcome);
    if (outcome->status == OCSP_SUCCESSFUL)
        return;
    outcome->reusable = false;
    ocsp_reply_free(&outcome->reply);
    ocsp_error_build(outcome->status, &outcome->reply.der);
}

void ocsp_outcome_free(struct ocsp_outcome *outcome)
{
    ocsp_reply_free(&outcome->reply);
}
