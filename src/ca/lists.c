#include "ca/lists.h"

#include "base/limits.h"
#include "base/log.h"
#include "ca/answer.h"
#include "ca/exchange.h"

/* Once the answers are this large, the rest are left, or memory would grow with their number. */
#define ENOUGH_XML MIB

/* A request that is still in the running. */
struct seat {
    struct child_request *request;
    struct buffer *response;
};

struct round {
    struct seat *seats;
    struct message_order *orders; /* one for each seat, once it has an answer */
    size_t count;
};

static void *allocate_each(struct context *context, const struct round *round, size_t size)
{
    return arena_allocate(&context->arena, round->count, size);
}

/* A transaction is never refused its own lock, so that cannot show a child's second request. */
static bool has_predecessor(struct child_request *const *requests, size_t place)
{
    for (size_t i = 0; i < place; i++) {
        if (requests[i]->admitted && requests[i]->sender.peer.id == requests[place]->sender.peer.id)
            return true;
    }
    return false;
}

/* False if the list is not a plain one. */
static bool write_answer(struct context *context, struct child_request *request,
                         const struct child_state *state, struct marks marks,
                         struct message_order *order)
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
    struct buffer xml = {0};
    answer_write(&answer, sender, &xml);
    *order = (struct message_order){
        .key = &sender->peer.credentials.key_id,
        .content = arena_take(&context->arena, &xml),
        .signing_time = time_later(marks.sent, context->now),
    };
    return true;
}

/* A bad row is one child's, so each tries alone. To wait for the database again would not help. */
static bool give_up(const struct round *round, const struct error *error)
{
    if (error->class != ERROR_TEMPORARY)
        return false;
    LOG(ERROR, "lists cannot be answered", "error", error->text);
    for (size_t i = 0; i < round->count; i++)
        round->seats[i].request->refusal = UPDOWN_INTERNAL_ERROR;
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
    const peer_locks *locks = store_peers_try_lock(context->db, peers, round->count);
    TRY(store_child_states(context->db, children, round->count, states, &error) ||
        give_up(round, &error));

    size_t kept = 0;
    for (size_t i = 0, size = 0; i < round->count && size < ENOUGH_XML; i++) {
        struct marks marks;
        if (peer_locks_have(locks, peers[i], &marks) &&
            write_answer(context, round->seats[i].request, &states[i], marks,
                         &round->orders[kept])) {
            size += round->orders[kept].content.size;
            round->seats[kept++] = round->seats[i];
        }
    }
    round->count = kept;
    return kept > 0;
}

static void turn_down(const struct seat *seat, const struct error *error)
{
    seat->request->admitted = false;
    seat->request->error = *error;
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
        struct message_order *order = &round->orders[i];
        if (order->is_signed && committed)
            message_assemble(&seat->request->sender.peer.credentials, order->content,
                             order->signing_time, buffer_bytes(&order->signature), seat->response);
        else if (order->is_signed)
            turn_down(seat, &error);
        else if (order->error.class != ERROR_BUG) /* which serve_updown() answers with 2001 */
            turn_down(seat, &order->error);
        buffer_free(&order->signature);
    }
}

void lists_serve(struct context *context, struct child_request *const *requests, size_t count,
                 struct buffer *responses)
{
    struct round round = {.seats = arena_allocate(&context->arena, count, sizeof *round.seats)};
    admit_requests(context, requests, count);
    for (size_t i = 0; i < count; i++) {
        struct child_request *request = requests[i];
        if (request->admitted && has_predecessor(requests, i))
            request->refusal = UPDOWN_ALREADY_PROCESSING;
        else if (request->admitted && request->xml.type == UPDOWN_LIST)
            round.seats[round.count++] = (struct seat){request, &responses[i]};
    }
    if (round.count > 0 && write_answers(context, &round))
        sign_and_commit(context, &round);
    db_rollback(context->db);
}
