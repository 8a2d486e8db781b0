#include "ca/updown_client/parent_visit.h"

#include "base/encoding.h"
#include "base/limits.h"
#include "base/log.h"
#include "store/peers.h"

bool visit_open(struct visit *visit, struct context *outer, int64_t parent_id, bool *locked,
                struct error *error)
{
    http_client_open(&visit->client, outer->config);
    visit->context = &visit->client.context;
    visit->lock_holder = outer->db;
    visit->deadline =
        clock_elapsed() + time_earlier(outer->config->client_timeout + 1, DAY) * 2 * 1000000;
    return store_parent_get(outer->db, parent_id, &visit->parent, error) &&
           store_peer_try_lock(outer->db, visit->parent.peer_id, locked, error);
}

void visit_free(struct visit *visit)
{
    http_client_free(&visit->client);
}

bool visit_begin(struct visit *visit, struct error *error)
{
    struct remote_parent current;
    visit->context->now = clock_now();
    db_begin(visit->context->db);
    TRY(store_parent_lock(visit->context->db, visit->parent.id, &current, error));
    if (current.leaving_since == visit->parent.leaving_since)
        return true;
    visit->cut_off = true;
    return FAIL(error, ERROR_TEMPORARY, "it was removed during the poll");
}

static enum updown_type answer_to(enum updown_type request)
{
    return request == UPDOWN_LIST    ? UPDOWN_LIST_RESPONSE
           : request == UPDOWN_ISSUE ? UPDOWN_ISSUE_RESPONSE
                                     : UPDOWN_REVOKE_RESPONSE;
}

/* RFC 6492 3.2. */
static bool read_response(struct arena *arena, struct bytes xml, const struct updown *request,
                          struct updown *response, struct error *error)
{
    TRY(updown_read_envelope(xml, arena, response, error));
    TRY(updown_read_payload(response, true, arena, error));
    if (strcmp(response->sender, request->recipient) != 0 ||
        strcmp(response->recipient, request->sender) != 0)
        return FAIL(error, ERROR_PEER,
                    "RFC 6492 3.2(3): the response is from \"%.255s\" to \"%.255s\", and not from "
                    "%s to %s",
                    response->sender, response->recipient, request->recipient, request->sender);
    return response->type == answer_to(request->type) || response->type == UPDOWN_ERROR_RESPONSE ||
           FAIL(error, ERROR_PEER, "the answer to our %s is of type %s",
                updown_type_name(request->type), updown_type_name(response->type));
}

static bool means_later(const struct updown *response)
{
    return response->status == UPDOWN_ALREADY_PROCESSING || response->status == UPDOWN_SCHEDULED;
}

bool visit_ask(struct visit *visit, struct updown request, struct updown *response,
               struct error *error)
{
    const struct remote_parent *parent = &visit->parent;
    const struct remote remote = {
        .ca_id = parent->ca_id,
        .peer_id = parent->peer_id,
        .uri = parent->service_uri,
        .content_type = UPDOWN_CONTENT_TYPE,
        .limit = LIMIT_UPDOWN_RESPONSE,
        .tolerance = (unsigned)parent->tolerance | TOLERATE_BER,
    };
    SCOPED(buffer) xml = {0};
    struct bytes answer;
    bool locked;
    request.sender = parent->child_handle;
    request.recipient = parent->parent_handle;
    updown_write(&request, &xml);

    visit->cut_off = true;
    visit->slow = clock_elapsed() > visit->deadline;
    if (visit->slow)
        return FAIL(error, ERROR_TEMPORARY, "the poll has taken twice [client] timeout");
    /* Shows that the lock is still ours, and keeps its transaction from counting as idle. */
    TRY(store_peer_try_lock(visit->lock_holder, parent->peer_id, &locked, error));
    if (!http_client_exchange(&visit->client, &remote, buffer_bytes(&xml), &answer, error)) {
        visit->slow = visit->client.timed_out;
        return false;
    }
    visit->cut_off = false;

    TRY(read_response(&visit->context->arena, answer, &request, response, error));
    if (means_later(response))
        visit->waiting_for = arena_format(
            &visit->context->arena, "the parent answered our %s with %d, %s",
            updown_type_name(request.type), response->status, updown_status_text(response->status));
    return true;
}

bool visit_put_off(const struct updown *response, struct error *error)
{
    return means_later(response) ||
           FAIL(error, ERROR_TEMPORARY, "the parent answered %d: %.300s", response->status,
                response->description ? response->description
                                      : updown_status_text(response->status));
}

void visit_note(struct visit *visit, const struct error *error)
{
    db_rollback(visit->context->db);
    if (!visit->failure.class)
        visit->failure = *error;
}

bool visit_revoke(struct visit *visit, const char *class_name, const struct key_id *key,
                  bool *revoked, struct error *error)
{
    SCOPED(buffer) ski = {0};
    struct updown response;
    struct key_id named;
    updown_ski_format(key, &ski);
    struct updown request = {
        .type = UPDOWN_REVOKE, .class_name = class_name, .ski = buffer_text(&ski)};
    *revoked = false;
    TRY(visit_ask(visit, request, &response, error));
    if (response.type == UPDOWN_REVOKE_RESPONSE) {
        TRY(updown_ski_parse(response.ski, &named, error));
        if (!key_id_equal(&named, key) || strcmp(response.class_name, class_name) != 0)
            return FAIL(error, ERROR_PEER, "RFC 6492 3.5.2: the response is about another key");
    } else if (response.status != UPDOWN_REVOKE_NO_SUCH_CLASS &&
               response.status != UPDOWN_REVOKE_NO_SUCH_KEY) {
        return visit_put_off(&response, error);
    }
    LOG(INFO, "parent revoked a key", "ca", visit->parent.ca_handle, "parent", visit->parent.name,
        "key", key_id_text(key).text);
    *revoked = true;
    return true;
}

const char *visit_printable(struct visit *visit, const char *text)
{
    struct buffer printable = {0};
    printable_encode(text, "", &printable);
    return (const char *)arena_take(&visit->context->arena, &printable).data;
}
