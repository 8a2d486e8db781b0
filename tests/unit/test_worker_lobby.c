/* Which thread serves which waiting requests, and when. */
#include "support.h"
#include "worker/lobby.h"

#define AN_HOUR_OF_MICROSECONDS (HOUR * 1000000)

static const struct route some_routes[2];

/* A start in the future keeps a request patient, however slowly the test runs. */
static struct request request_for(size_t route, bool is_overdue)
{
    return (struct request){
        .route = &some_routes[route],
        .start = clock_elapsed() +
                 (is_overdue ? -LOBBY_PATIENCE_MS * INT64_C(1000) : AN_HOUR_OF_MICROSECONDS),
    };
}

static void test_request_waits_only_behind_a_party_and_not_for_long(void **state)
{
    (void)state;
    lobby *room = lobby_new(4);
    struct request requests[] = {request_for(0, false), request_for(0, false)};
    struct party first = {0};
    struct party second = {0};
    assert_true(lobby_add(room, &requests[0]) && lobby_next(room, &first));
    assert_false(first.others_wait);

    assert_true(lobby_add(room, &requests[1]));
    assert_false(lobby_next(room, &second));
    assert_true(second.others_wait);

    requests[1] = request_for(0, true);
    assert_true(lobby_next(room, &second));
    assert_ptr_equal(second.requests[0], &requests[1]);
    lobby_free(room);
}

static void test_party_has_one_route(void **state)
{
    (void)state;
    lobby *room = lobby_new(4);
    struct request requests[] = {request_for(0, false), request_for(1, false)};
    assert_true(lobby_add(room, &requests[0]));
    assert_false(lobby_add(room, &requests[1]));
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
    size_t added;
    size_t taken;
};

static size_t serving(const struct model *model)
{
    size_t count = 0;
    for (size_t i = 0; i < model->threads; i++)
        count += model->parties[i].count > 0;
    return count;
}

static void ask(struct model *model, size_t thread)
{
    struct party *party = &model->parties[thread];
    size_t waiting = model->added - model->taken;
    size_t others = serving(model) - (party->count > 0);
    bool due = waiting >= LOBBY_PARTY || (waiting > 0 && 4 * others < model->threads);
    assert_int_equal(lobby_next(model->room, party), due);
    assert_int_equal(party->count, !due ? 0 : waiting < LOBBY_PARTY ? waiting : LOBBY_PARTY);
    for (size_t i = 0; i < party->count; i++)
        assert_ptr_equal(party->requests[i], &model->requests[model->taken++]);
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
        model->room = lobby_new(model->threads);
        while (model->added < REQUESTS || !is_quiet(model)) {
            size_t thread = seeded_next(&seed) % model->threads;
            if (model->must_ask[thread]) {
                /* Serving takes longer than reading, so that requests pile up. */
                if (!model->parties[thread].count || seeded_next(&seed) % 8 == 0)
                    ask(model, thread);
            } else if (model->added < REQUESTS) {
                model->requests[model->added] = request_for(0, false);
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
        cmocka_unit_test(test_party_has_one_route),
        cmocka_unit_test(test_any_order_of_threads_serves_each_request_once_and_in_turn),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
