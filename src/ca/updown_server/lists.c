#include "ca/updown_server/lists.h"

#include "base/limits.h"
#include "ca/bpki/exchange.h"
#include "ca/updown_server/answer.h"

/* Once the answers are this large, the rest are left, or memory would grow with their number. */
#define ENOUGH_XML MIB

/* A request that is still in the running. */
struct seat {
    struct child_request *request;
    struct buffer *response;
};

struct round {
    struct seat *seats;
    struct signer_order *orders; /* one for each seat, once it has an answer */
    size_t count;
};

static void *allocate_each(struct context *context, const struct round *round, size_t size)
{
    return arena_allocate(&context->arena, round->count, size);
}

/* False if the list is not a plain one. */
static bool write_answer(struct context *context, struct child_request *request,
                         const struct child_state *state, struct marks marks,
                         struct signer_order *order)
{
    const struct child_search *sender = &request->sender;
    struct error ignored;
    struct standing standing;
    struct answer answer;
    bool gap;
    TRY(exchange_check_turn(context, &sender->peer, &request->message, marks.received, &ignored));
    TRY(standing_from(context, &sender->child, state, &standing, &ignored));
    TRY(answer_find_gap(context, &standing, &gap, &ignored) && !gap);
    TRY(answer_request(context, &standing, &request->xml, &answer, &ignored));
    TRY(answer.message.type == UPDOWN_LIST_RESPONSE);
    *order = answer_order(context, &answer, sender, time_later(marks.sent, context->now));
    return true;
}

/* A bad row is one child's, so each tries alone. To wait for the database again would not help. */
static bool give_up(const struct context *context, const struct round *round,
                    const struct error *error)
{
    if (!db_is_unresponsive(context->db))
        return false;
    for (size_t i = 0; i < round->count; i++)
        child_request_fault(round->seats[i].request, error);
    return false;
}

/* Opens the transaction, and keeps the seats of those that have their lock and an answer. */
static bool write_answers(struct context *context, struct round *round)
{
    int64_t *peers = allocate_each(context, round, sizeof *peers);
    struct child *children = allocate_each(context, round, sizeof *children);
    struct child_state *states = allocate_each(context, round, sizeof *states);
    round->orders = allocate_each(context, round, sizeof *round->orders);
    for (size_t i = 0; i < round->count; i++) {
        peers[i] = round->seats[i].request->sender.peer.id;
        children[i] = round->seats[i].request->sender.child;
    }
    struct error error;
    db_begin(context->db);
    const peer_marks *locks = store_peers_try_lock(context->db, peers, round->count);
    TRY(store_child_states(context->db, children, round->count, states, &error) ||
        give_up(context, round, &error));

    size_t kept = 0;
    for (size_t i = 0, size = 0; i < round->count && size < ENOUGH_XML; i++) {
        struct marks marks;
        if (peer_marks_of(locks, peers[i], &marks) &&
            write_answer(context, round->seats[i].request, &states[i], marks,
                         &round->orders[kept])) {
            size += round->orders[kept].content.size;
            round->seats[kept++] = round->seats[i];
        }
    }
    round->count = kept;
    return kept > 0;
}

/* Only the marks of those that have a signature move. */
static bool commit(struct context *context, const struct round *round, struct error *error)
{
    int64_t *peers = allocate_each(context, round, sizeof *peers);
    time_t *received = allocate_each(context, round, sizeof *received);
    size_t count = 0;
    for (size_t i = 0; i < round->count; i++) {
        const struct child_request *request = round->seats[i].request;
        if (round->orders[i].is_signed) {
            peers[count] = request->sender.peer.id;
            received[count++] = request->message.signing_time;
        }
    }
    if (count == 0)
        return true;
    store_peers_advance(context->db, peers, received, count, context->now);
    return db_commit(context->db, error);
}

static void sign_and_commit(struct context *context, const struct round *round)
{
    struct error error;
    signer_sign_messages(context->signer, round->orders, round->count);
    bool committed = commit(context, round, &error);
    for (size_t i = 0; i < round->count; i++) {
        const struct seat *seat = &round->seats[i];
        struct signer_order *order = &round->orders[i];
        if (order->is_signed && committed)
            message_assemble(&seat->request->sender.peer.credentials, order->content,
                             order->signing_time, buffer_bytes(&order->result), seat->response);
        else if (order->is_signed)
            child_request_turn_down(seat->request, &error);
        else if (order->error.class != ERROR_BUG) /* which serve_updown() answers with 2001 */
            child_request_turn_down(seat->request, &order->error);
        buffer_free(&order->result);
    }
}

void lists_serve(struct context *context, struct child_request *const *requests, size_t count,
                 struct served *served)
{
    size_t *places = arena_allocate(&context->arena, count, sizeof *places);
    struct round round = {.count = admit_group(context, requests, count, UPDOWN_LIST, places)};
    round.seats = allocate_each(context, &round, sizeof *round.seats);
    for (size_t i = 0; i < round.count; i++)
        round.seats[i] = (struct seat){requests[places[i]], &served[places[i]].response};
    if (round.count > 0 && write_answers(context, &round))
        sign_and_commit(context, &round);
    db_rollback(context->db);
}
