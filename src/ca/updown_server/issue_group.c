#include "ca/updown_server/issue_group.h"

#include "base/limits.h"
#include "ca/bpki/exchange.h"

/* Once the answers are this large, the rest are left, or memory would grow with their number. */
#define ENOUGH_BYTES MIB

struct member {
    struct child_request *request;
    struct served *served;
    struct standing standing;
    struct answer answer;
};

struct issue_group {
    struct member *members;
    struct signer_order *orders; /* room for one each */
    size_t count;
};

static bool fault(const struct member *member, const struct error *error)
{
    child_request_fault(member->request, error);
    return false;
}

/* As in serve_updown(), only a refusal of this very answer leaves hope of signing another. */
static bool fail_to_send(const struct member *member, const struct error *error)
{
    (error->class == ERROR_BUG ? child_request_fault : child_request_turn_down)(member->request,
                                                                                error);
    return false;
}

/*
 * A bad row is one child's, but fails at the next wait, so of several each tries alone. To wait for
 * the database again would not help.
 */
static bool give_up(const struct context *context, const struct issue_group *group,
                    const struct error *error,
                    bool (*fail)(const struct member *, const struct error *))
{
    for (size_t i = 0; i < group->count; i++) {
        if (group->count == 1 || db_is_unresponsive(context->db))
            fail(&group->members[i], error);
    }
    return false;
}

/* Of the parts of the response that can be large. */
static size_t size_of(const struct issue_draft *draft, const struct child_state *state)
{
    if (!draft->key)
        return 0;
    size_t size = draft->tbs.size + draft->key->current.der.size +
                  draft->entitlement->class->key.certificate.size;
    for (enum family family = 0; family < FAMILY_COUNT; family++)
        size += strlen(state->allocation.family[family]);
    return size;
}

/* Opens the transaction, and keeps the members that have their locks and can be answered. */
static bool begin_answers(struct context *context, struct issue_group *group)
{
    struct child *children = arena_allocate(&context->arena, group->count, sizeof *children);
    struct child_state *states = arena_allocate(&context->arena, group->count, sizeof *states);
    for (size_t i = 0; i < group->count; i++)
        children[i] = group->members[i].request->sender.child;
    struct error error;
    db_begin(context->db);
    const child_locks *locks = store_children_try_lock(context->db, children, group->count);
    TRY(store_child_states(context->db, children, group->count, states, &error) ||
        give_up(context, group, &error, fault));

    size_t kept = 0;
    for (size_t i = 0, size = 0; i < group->count && size < ENOUGH_BYTES; i++) {
        struct child_request *request = group->members[i].request;
        if (!child_locks_have(locks, children[i].id) ||
            !exchange_check_turn(context, &request->sender.peer, NULL, 0, &error))
            continue;
        struct member *member = &group->members[kept++];
        *member = group->members[i];
        if (!standing_from(context, &children[i], &states[i], &member->standing, &error) ||
            !answer_begin(context, &member->standing, &request->xml, &member->answer, &error))
            return error.class == ERROR_BUSY ? fault(member, &error)
                                             : give_up(context, group, &error, fault);
        size += size_of(&member->answer.draft, &states[i]);
    }
    group->count = kept;
    return kept > 0;
}

static bool sign_drafts(struct context *context, const struct issue_group *group)
{
    struct signer_order *order = group->orders;
    for (size_t i = 0; i < group->count; i++) {
        const struct issue_draft *draft = &group->members[i].answer.draft;
        if (draft->tbs.size)
            *order++ =
                (struct signer_order){.key = &draft->issued.issuer_key, .content = draft->tbs};
    }
    signer_certify_each(context->signer, group->orders, (size_t)(order - group->orders));

    bool all = true;
    order = group->orders;
    for (size_t i = 0; i < group->count; i++) {
        struct issue_draft *draft = &group->members[i].answer.draft;
        if (!draft->tbs.size)
            continue;
        draft->issued.der = arena_take(&context->arena, &order->result);
        if (!order->is_signed)
            all = fault(&group->members[i], &order->error);
        order++;
    }
    return all;
}

/* Records the certificates, moves the marks, and leaves each response in its order. */
static bool end_answers(struct context *context, const struct issue_group *group)
{
    int64_t *peers = arena_allocate(&context->arena, group->count, sizeof *peers);
    time_t *received = arena_allocate(&context->arena, group->count, sizeof *received);
    struct error error;
    for (size_t i = 0; i < group->count; i++) {
        struct member *member = &group->members[i];
        TRY(answer_end(context, &member->standing.child, &member->answer, &error) ||
            give_up(context, group, &error, fault));
        peers[i] = member->request->sender.peer.id;
        received[i] = member->request->message.signing_time;
    }
    const peer_marks *moved =
        store_peers_advance(context->db, peers, received, group->count, context->now);
    TRY(db_flush(context->db, &error) || give_up(context, group, &error, fail_to_send));

    for (size_t i = 0; i < group->count; i++) {
        struct member *member = &group->members[i];
        const struct child_search *sender = &member->request->sender;
        struct marks marks;
        TRY(peer_marks_of(moved, peers[i], &marks));
        TRY(exchange_check_turn(context, &sender->peer, &member->request->message, marks.received,
                                &error) ||
            fail_to_send(member, &error));
        group->orders[i] = answer_order(context, &member->answer, sender, marks.sent);
    }
    return true;
}

static bool sign_and_commit(struct context *context, const struct issue_group *group)
{
    bool all = true;
    signer_sign_messages(context->signer, group->orders, group->count);
    for (size_t i = 0; i < group->count; i++) {
        struct member *member = &group->members[i];
        struct signer_order *order = &group->orders[i];
        if (order->is_signed)
            message_assemble(&member->request->sender.peer.credentials, order->content,
                             order->signing_time, buffer_bytes(&order->result),
                             &member->served->response);
        else
            all = fail_to_send(member, &order->error);
        buffer_free(&order->result);
    }
    TRY(all);

    struct error error;
    for (struct member *each = group->members; each < group->members + group->count; each++)
        serve_record(context, each->request, &each->answer, each->served);
    return db_commit(context->db, &error) || give_up(context, group, &error, fail_to_send);
}

void issue_group_serve(struct context *context, struct child_request *const *requests, size_t count,
                       struct served *served)
{
    size_t *places = arena_allocate(&context->arena, count, sizeof *places);
    struct issue_group group = {
        .members = arena_allocate(&context->arena, count, sizeof *group.members),
        .orders = arena_allocate(&context->arena, count, sizeof *group.orders),
        .count = admit_group(context, requests, count, UPDOWN_ISSUE, places),
    };
    for (size_t i = 0; i < group.count; i++)
        group.members[i] =
            (struct member){.request = requests[places[i]], .served = &served[places[i]]};
    if (group.count > 0 && begin_answers(context, &group) && sign_drafts(context, &group) &&
        end_answers(context, &group) && sign_and_commit(context, &group))
        return;
    db_rollback(context->db);
    for (size_t i = 0; i < count; i++)
        served_free(&served[i]);
}
