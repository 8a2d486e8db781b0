#include "ca/updown_server/serve.h"

#include "base/limits.h"
#include "ca/bpki/exchange.h"
#include "ca/updown_server/answer.h"
#include "ca/updown_server/authenticate.h"
#include "store/evidence.h"
#include "store/refusals.h"

/* Once the answers are this large, the rest are left, or memory would grow with their number. */
#define ENOUGH_BYTES MIB

struct seat {
    struct child_request *request;
    struct standing standing;
    struct answer answer;
};

struct batch {
    struct context *context;
    bool may_wait;
    bool locks_children; /* a list that changes nothing does not wait for its child's lock */
    struct seat *seats;
    struct signer_order *orders; /* room for one each */
    size_t count;
    const peer_marks *marks; /* if the peers' rows are locked already */
};

#define ONE_EACH(batch, type) \
    ((type *)arena_allocate(&(batch)->context->arena, (batch)->count, sizeof(type)))

enum fault {
    FAULT_IN_ANSWER,  /* a 2001 can still be sent */
    FAULT_IN_SENDING, /* it cannot, unless it was this very answer that was refused */
};

static bool blame(struct child_request *request, enum fault fault, const struct error *error)
{
    if (!request->due.status && (fault == FAULT_IN_ANSWER || error->class == ERROR_BUG)) {
        request->due = (struct due_error){UPDOWN_INTERNAL_ERROR, *error};
    } else {
        request->state = REQUEST_FAILED;
        request->error = *error;
    }
    return false;
}

/*
 * A bad row is one child's, but fails at the next wait, so of several each tries alone. To wait for
 * the database again would not help.
 */
static bool blame_database(const struct batch *batch, enum fault fault, const struct error *error)
{
    for (size_t i = 0; i < batch->count; i++) {
        if (batch->count == 1 || db_is_unresponsive(batch->context->db))
            blame(batch->seats[i].request, fault, error);
        else
            batch->seats[i].request->state = REQUEST_MUST_WAIT;
    }
    return false;
}

static bool blame_answer(const struct batch *batch, const struct seat *seat,
                         const struct error *error)
{
    struct error failure;
    return db_flush(batch->context->db, &failure) ? blame(seat->request, FAULT_IN_ANSWER, error)
                                                  : blame_database(batch, FAULT_IN_ANSWER, error);
}

/* RFC 6492 3: the peer's lock shows a parallel request. Any other lock is waited for. */
static bool wait_for_turn(const struct batch *batch, struct child_request *request)
{
    db *database = batch->context->db;
    struct error error;
    struct child ignored;
    bool locked;
    TRY(store_peer_try_lock(database, request->sender.peer.id, &locked, &error) ||
        blame(request, FAULT_IN_ANSWER, &error));
    if (!locked) {
        request->due.status = UPDOWN_ALREADY_PROCESSING;
        return false;
    }
    if (batch->locks_children)
        return store_child_lock(database, request->sender.child.id, &ignored, &error) ||
               blame(request, FAULT_IN_ANSWER, &error);
    store_peer_lock(database, request->sender.peer.id);
    return db_flush(database, &error) || blame(request, FAULT_IN_SENDING, &error);
}

/* Of all that a response to the child can repeat. */
static size_t size_of(const struct child_state *state)
{
    size_t size = 0;
    for (size_t i = 0; i < state->class_count; i++)
        size += state->classes[i].key.certificate.size;
    for (size_t i = 0; i < state->key_count; i++)
        size += state->keys[i].current.der.size;
    for (enum family family = 0; family < FAMILY_COUNT; family++)
        size += strlen(state->allocation.family[family]);
    return size;
}

static bool fail_as_removed(struct error *error)
{
    return FAIL(error, ERROR_TEMPORARY, "the child was removed while its request waited");
}

/* A list with a gap has its certificates signed one by one, which no other should wait for. */
static bool read_standing(struct context *context, struct seat *seat, const struct child *child,
                          const struct child_state *state, bool *gap, struct error *error)
{
    return standing_from(context, child, state, &seat->standing, error) &&
           (seat->request->xml.type != UPDOWN_LIST ||
            answer_find_gap(context, &seat->standing, gap, error));
}

/* Takes the locks, reads each child's standing, and keeps the seats of those that can go on. */
static bool take_turns(struct batch *batch)
{
    struct context *context = batch->context;
    struct child *children = ONE_EACH(batch, struct child);
    struct child_state *states = ONE_EACH(batch, struct child_state);
    int64_t *peers = ONE_EACH(batch, int64_t);
    for (size_t i = 0; i < batch->count; i++) {
        children[i] = batch->seats[i].request->sender.child;
        peers[i] = children[i].peer_id;
    }
    const child_locks *locks = NULL;
    if (batch->locks_children)
        locks = store_children_try_lock(context->db, children, batch->count);
    else
        batch->marks = store_peers_try_lock(context->db, peers, batch->count);
    struct error error;
    TRY(store_child_states(context->db, children, batch->count, states, &error) ||
        blame_database(batch, FAULT_IN_ANSWER, &error));

    size_t kept = 0;
    for (size_t i = 0, size = 0; i < batch->count; i++) {
        struct seat *seat = &batch->seats[kept];
        struct child_request *request = seat->request = batch->seats[i].request;
        bool gap = false;
        bool locked = locks ? child_locks_have(locks, &children[i])
                            : peer_marks_of(batch->marks, peers[i], &(struct marks){0});
        bool fits = locked && size < ENOUGH_BYTES;
        if ((!locked && batch->may_wait && !fail_as_removed(&error)) ||
            (fits && !read_standing(context, seat, &children[i], &states[i], &gap, &error))) {
            blame(request, FAULT_IN_ANSWER, &error);
        } else if (!fits || (gap && !batch->may_wait)) {
            request->state = REQUEST_MUST_WAIT;
        } else if (gap && !locks) {
            batch->locks_children = true;
        } else {
            size += size_of(&states[i]);
            kept++;
        }
    }
    batch->count = kept;
    return kept > 0;
}

static bool sign_drafts(const struct batch *batch)
{
    struct signer_order *order = batch->orders;
    for (size_t i = 0; i < batch->count; i++) {
        const struct issue_draft *draft = &batch->seats[i].answer.draft;
        if (draft->tbs.size)
            *order++ =
                (struct signer_order){.key = &draft->issued.issuer_key, .content = draft->tbs};
    }
    signer_certify_each(batch->context->signer, batch->orders, (size_t)(order - batch->orders));

    bool all = true;
    order = batch->orders;
    for (size_t i = 0; i < batch->count; i++) {
        struct issue_draft *draft = &batch->seats[i].answer.draft;
        if (!draft->tbs.size)
            continue;
        draft->issued.der = arena_take(&batch->context->arena, &order->result);
        if (!order->is_signed)
            all = blame(batch->seats[i].request, FAULT_IN_ANSWER, &order->error);
        order++;
    }
    return all;
}

static bool make_answers(struct batch *batch)
{
    struct context *context = batch->context;
    struct child_request *first = batch->seats[0].request;
    struct error error;
    if (first->due.status) {
        answer_due_error(context, &first->due, &batch->seats[0].answer);
        return true;
    }
    TRY((!batch->may_wait || wait_for_turn(batch, first)) && take_turns(batch));
    for (struct seat *seat = batch->seats; seat < batch->seats + batch->count; seat++)
        TRY(answer_begin(context, &seat->standing, &seat->request->xml, &seat->answer, &error) ||
            blame_answer(batch, seat, &error));
    TRY(sign_drafts(batch));
    for (struct seat *seat = batch->seats; seat < batch->seats + batch->count; seat++)
        TRY(answer_end(context, &seat->standing.child, &seat->answer, &error) ||
            blame_answer(batch, seat, &error));
    return true;
}

/* A request that gets 1101 is not accepted, and the one in progress may be older. */
static const struct message *accepted(const struct child_request *request)
{
    return request->due.status == UPDOWN_ALREADY_PROCESSING ? NULL : &request->message;
}

/* Moves the marks, and leaves each response in its order. */
static bool order_responses(const struct batch *batch)
{
    struct context *context = batch->context;
    int64_t *peers = ONE_EACH(batch, int64_t);
    time_t *received = ONE_EACH(batch, time_t);
    for (size_t i = 0; i < batch->count; i++) {
        const struct child_request *request = batch->seats[i].request;
        peers[i] = request->sender.peer.id;
        received[i] = accepted(request) ? request->message.signing_time : 0;
    }
    struct error error;
    const peer_marks *moved =
        store_peers_advance(context->db, peers, received, batch->count, context->now);
    TRY(batch->marks || db_flush(context->db, &error) ||
        blame_database(batch, FAULT_IN_SENDING, &error));

    bool all = true;
    for (size_t i = 0; i < batch->count; i++) {
        struct child_request *request = batch->seats[i].request;
        struct marks marks;
        if ((peer_marks_of(batch->marks ? batch->marks : moved, peers[i], &marks) ||
             fail_as_removed(&error)) &&
            exchange_check_turn(context, &request->sender.peer, accepted(request), marks.received,
                                &error))
            batch->orders[i] = answer_order(context, &batch->seats[i].answer, &request->sender,
                                            time_later(marks.sent, context->now));
        else
            all = blame(request, FAULT_IN_SENDING, &error);
    }
    return all;
}

static bool sign_responses(const struct batch *batch)
{
    bool all = true;
    signer_sign_messages(batch->context->signer, batch->orders, batch->count);
    for (size_t i = 0; i < batch->count; i++) {
        struct child_request *request = batch->seats[i].request;
        struct signer_order *order = &batch->orders[i];
        buffer_truncate(&request->response, 0);
        if (order->is_signed)
            message_assemble(&request->sender.peer.credentials, order->content, order->signing_time,
                             buffer_bytes(&order->result), &request->response);
        else
            all = blame(request, FAULT_IN_SENDING, &order->error);
        buffer_free(&order->result);
    }
    return all;
}

static void record(struct context *context, struct child_request *request,
                   const struct answer *answer)
{
    int64_t child_id = request->sender.child.id;
    request->status = answer->message.status;
    request->reason = request->due.status == UPDOWN_INTERNAL_ERROR ? request->due.fault.text
                                                                   : answer->message.description;
    if (answer->changed)
        store_evidence_add(context->db,
                           &(struct evidence){child_id, context->now, request->type, answer->key_id,
                                              request->der, buffer_bytes(&request->response)});
    if (request->status)
        store_refusal_add(context->db, &(struct refusal){child_id, context->now, request->type,
                                                         request->status, request->reason});
}

static bool commit(const struct batch *batch)
{
    struct error error;
    for (size_t i = 0; i < batch->count; i++)
        record(batch->context, batch->seats[i].request, &batch->seats[i].answer);
    TRY(db_commit(batch->context->db, &error) || blame_database(batch, FAULT_IN_SENDING, &error));
    for (size_t i = 0; i < batch->count; i++)
        batch->seats[i].request->state = REQUEST_ANSWERED;
    return true;
}

/* Seats the open requests. False if there is none. */
static bool gather(struct batch *batch, struct child_request *requests, size_t count)
{
    batch->count = 0;
    batch->marks = NULL;
    for (struct child_request *request = requests; request < requests + count; request++) {
        if (request->state != REQUEST_OPEN)
            continue;
        /* A transaction is never refused its own lock, so that cannot show a second request. */
        for (size_t i = 0; i < batch->count; i++) {
            if (batch->seats[i].request->sender.peer.id == request->sender.peer.id)
                request->due.status = UPDOWN_ALREADY_PROCESSING;
        }
        /* Even an error moves the peer's marks, whose row another request may hold. */
        if (request->due.status && !batch->may_wait) {
            request->state = REQUEST_MUST_WAIT;
            continue;
        }
        batch->locks_children |= request->xml.type != UPDOWN_LIST;
        batch->seats[batch->count++] = (struct seat){.request = request};
    }
    return batch->count > 0;
}

void updown_serve(struct context *context, struct child_request *requests, size_t count,
                  bool may_wait)
{
    struct batch batch = {.context = context, .may_wait = may_wait, .count = count};
    batch.seats = ONE_EACH(&batch, struct seat);
    batch.orders = ONE_EACH(&batch, struct signer_order);
    authenticate_requests(context, requests, count);
    while (gather(&batch, requests, count)) {
        db_begin(context->db);
        if (!make_answers(&batch) || !order_responses(&batch) || !sign_responses(&batch) ||
            !commit(&batch))
            db_rollback(context->db);
    }
}
