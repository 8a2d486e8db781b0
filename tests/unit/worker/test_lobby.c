/* Which thread serves which waiting requests, and when. */
#include "support/unit.h"
#include "worker/lobby.h"

#define PATIENCE_MS 50
#define AN_HOUR_OF_MICROSECONDS (HOUR * 1000000)

/* A start in the future keeps a request patient, however slowly the test runs. */
static struct request request_for(enum sharing kind, bool is_overdue)
{
    return (struct request){
        .sharing = kind,
        .start =
            clock_elapsed() + (is_overdue ? -PATIENCE_MS * INT64_C(1000) : AN_HOUR_OF_MICROSECONDS),
    };
}

static void test_request_waits_only_behind_a_party_and_not_for_long(void **state)
{
    (void)state;
    lobby *room = lobby_new(4, PATIENCE_MS);
    struct request requests[] = {request_for(SHARE_LISTS, false), request_for(SHARE_LISTS, false)};
    struct party first = {0};
    struct party second = {0};
    assert_true(lobby_add(room, &requests[0]) && lobby_next(room, &first));
    assert_false(first.others_wait);

    assert_true(lobby_add(room, &requests[1]));
    assert_false(lobby_next(room, &second));
    assert_true(second.others_wait);

    requests[1] = request_for(SHARE_LISTS, true);
    assert_true(lobby_next(room, &second));
    assert_ptr_equal(second.requests[0], &requests[1]);
    lobby_free(room);
}

static void test_kind_waits_behind_no_other(void **state)
{
    (void)state;
    lobby *room = lobby_new(4, PATIENCE_MS);
    struct request requests[] = {request_for(SHARE_ISSUES, false), request_for(SHARE_ISSUES, false),
                                 request_for(SHARE_LISTS, false)};
    struct party first = {0};
    struct party second = {0};
    assert_true(lobby_add(room, &requests[0]) && lobby_next(room, &first));
    assert_true(lobby_add(room, &requests[1]) && lobby_add(room, &requests[2]));
    assert_true(lobby_next(room, &second));
    assert_int_equal(second.count, 1);
    assert_ptr_equal(second.requests[0], &requests[2]);
    assert_true(second.others_wait);
    lobby_free(room);
}

enum {
    MOST_THREADS = 20,
    REQUESTS = 300
};

struct model {
    lobby *room;
    size_t threads;
    struct party parties[MOST_THREADS];
    bool must_ask[MOST_THREADS];
    struct request requests[REQUESTS];
    bool is_taken[REQUESTS];
    size_t added;
    size_t first_waiting;
    size_t taken;
};

static bool is_due(const struct model *model, enum sharing kind)
{
    size_t serving = 0;
    size_t waiting = 0;
    for (size_t i = 0; i < model->threads; i++)
        serving += model->parties[i].count > 0 && model->parties[i].kind == kind;
    for (size_t i = model->first_waiting; i < model->added; i++)
        waiting += !model->is_taken[i] && model->requests[i].sharing == kind;
    return waiting >= LOBBY_PARTY || 4 * serving < model->threads;
}

static void ask(struct model *model, size_t thread)
{
    struct party *party = &model->parties[thread];
    struct party served = *party;
    party->count = 0;
    while (model->first_waiting < model->added && model->is_taken[model->first_waiting])
        model->first_waiting++;
    size_t next = model->first_waiting;
    while (next < model->added &&
           (model->is_taken[next] || !is_due(model, model->requests[next].sharing)))
        next++;
    bool due = next < model->added;
    *party = served;
    assert_int_equal(lobby_next(model->room, party), due);

    size_t count = 0;
    for (size_t i = next; i < model->added && count < LOBBY_PARTY; i++) {
        if (model->is_taken[i] || model->requests[i].sharing != model->requests[next].sharing)
            continue;
        assert_ptr_equal(party->requests[count++], &model->requests[i]);
        model->is_taken[i] = true;
    }
    assert_int_equal(party->count, count);
    model->taken += count;
    assert_int_equal(party->others_wait, model->taken < model->added);
    model->must_ask[thread] = due;
}

static bool is_quiet(const struct model *model)
{
    for (size_t i = 0; i < model->threads; i++) {
        if (model->must_ask[i])
            return false;
    }
    return true;
}

static void test_any_order_of_threads_serves_each_request_once_and_in_turn(void **state)
{
    (void)state;
    for (uint64_t round = 1; round <= 200; round++) {
        uint64_t seed = round;
        struct model *model = allocate(1, sizeof *model);
        model->threads = 1 + round % MOST_THREADS;
        model->room = lobby_new(model->threads, PATIENCE_MS);
        while (model->added < REQUESTS || !is_quiet(model)) {
            size_t thread = seeded_next(&seed) % model->threads;
            if (model->must_ask[thread]) {
                /* Serving takes longer than reading, so that requests pile up. */
                if (!model->parties[thread].count || seeded_next(&seed) % 8 == 0)
                    ask(model, thread);
            } else if (model->added < REQUESTS) {
                bool is_issue = round % 2 && seeded_next(&seed) % 3 == 0;
                model->requests[model->added] =
                    request_for(is_issue ? SHARE_ISSUES : SHARE_LISTS, false);
                assert_true(lobby_add(model->room, &model->requests[model->added++]));
                model->must_ask[thread] = true;
            }
        }
        assert_int_equal(model->taken, REQUESTS);
        lobby_free(model->room);
        free(model);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_request_waits_only_behind_a_party_and_not_for_long),
        cmocka_unit_test(test_kind_waits_behind_no_other),
        cmocka_unit_test(test_any_order_of_threads_serves_each_request_once_and_in_turn),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
