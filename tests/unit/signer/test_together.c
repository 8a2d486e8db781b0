/* Several messages signed at once. */
#include <poll.h>
#include <signal.h>
#include <stdio.h>

#include "protocol/message.h"
#include "protocol/updown.h"
#include "support/signer_rig.h"

enum {
    COUNT = 5,
    SOME_TIME = 1700000000
};

struct job {
    struct rig_key keys[2];
    struct signer_order orders[COUNT];
};

static struct job prepare(struct rig *rig, const char *settings)
{
    rig_start(rig, settings);
    return (struct job){
        .keys = {rig_create_key(rig, KEY_BPKI_MESSAGE), rig_create_key(rig, KEY_BPKI_MESSAGE)}};
}

/* No two are alike, in this call or another, so a signature that strays is noticed. */
static void fill(struct rig *rig, struct job *job)
{
    static int made;
    for (size_t i = 0; i < COUNT; i++) {
        struct buffer xml = {0};
        const char *sender = arena_format(&rig->arena, "child-%d", made++);
        updown_write(&(struct updown){.type = UPDOWN_LIST, .sender = sender, .recipient = "b"},
                     &xml);
        job->orders[i] = (struct signer_order){.key = &job->keys[i % 2].id,
                                               .content = arena_take(&rig->arena, &xml),
                                               .signing_time = SOME_TIME + made};
    }
}

/* How many were signed. Each of those is verified. */
static size_t sign(signer *client, struct job *job)
{
    size_t count = 0;
    signer_sign_messages(client, job->orders, COUNT);
    for (size_t i = 0; i < COUNT; i++) {
        struct signer_order *order = &job->orders[i];
        SCOPED(buffer) attributes = {0};
        SCOPED(buffer) signature = TAKE(order->result);
        struct error error;
        message_attributes(order->content, order->signing_time, &attributes);
        if (order->is_signed)
            assert_ok(key_verify(job->keys[i % 2].public_key, buffer_bytes(&attributes),
                                 buffer_bytes(&signature), &error));
        count += order->is_signed;
    }
    return count;
}

static size_t sign_new(struct rig *rig, signer *client, struct job *job)
{
    fill(rig, job);
    return sign(client, job);
}

static void assert_all_temporary(const struct job *job, const char *words)
{
    for (size_t i = 0; i < COUNT; i++) {
        assert_int_equal(job->orders[i].error.class, ERROR_TEMPORARY);
        if (!strstr(job->orders[i].error.text, words))
            fail_msg("expected \"%s\" in \"%s\"", words, job->orders[i].error.text);
    }
}

static void test_each_succeeds_or_fails_by_itself(void **state)
{
    struct rig *rig = *state;
    struct job job = prepare(rig, "");
    for (size_t bad = 0; bad < COUNT; bad++) {
        fill(rig, &job);
        job.orders[bad].content = bytes_of_text("<not-a-message/>");
        assert_int_equal(sign(rig->client, &job), COUNT - 1);
        assert_false(job.orders[bad].is_signed);
        assert_int_equal(job.orders[bad].error.class, ERROR_BUG);
    }
    assert_int_equal(rig_status(rig).signatures, COUNT * (COUNT - 1));
}

static void test_all_survive_a_restart(void **state)
{
    struct rig *rig = *state;
    struct job job = prepare(rig, "");
    assert_int_equal(sign_new(rig, rig->client, &job), COUNT);
    assert_int_equal(rig_stop(rig, SIGTERM), 0);
    rig_start(rig, "");
    assert_int_equal(sign_new(rig, rig->client, &job), COUNT);

    assert_int_equal(rig_stop(rig, SIGKILL), 128 + SIGKILL);
    assert_int_equal(sign_new(rig, rig->client, &job), 0);
    assert_all_temporary(&job, "cannot connect to");
    rig_start(rig, "");
    assert_int_equal(sign_new(rig, rig->client, &job), COUNT);
}

static void test_late_signatures_are_not_taken_for_later_ones(void **state)
{
    struct rig *rig = *state;
    struct job job = prepare(rig, "");
    rig_freeze(rig);
    rig->config.signer_timeout = 1;
    size_t count = sign_new(rig, rig->client, &job);
    assert_int_equal(kill(rig->signer_process, SIGCONT), 0);
    assert_int_equal(count, 0);
    assert_all_temporary(&job, "no answer within");

    rig->config.signer_timeout = 60;
    assert_int_equal(sign_new(rig, rig->client, &job), COUNT);
}

static void test_all_use_whichever_socket_listens(void **state)
{
    struct rig *rig = *state;
    struct job job = prepare(rig, "");
    struct config config = rig->config;
    config.signer_socket = arena_text(&rig->arena, config.signer_socket); /* outlives a restart */
    config.signer_fallback_socket = arena_text(&rig->arena, rig_path(rig, "other.sock"));
    OWNED(signer) client = signer_new(&config);
    assert_int_equal(rename(config.signer_socket, config.signer_fallback_socket), 0);
    assert_int_equal(sign_new(rig, client, &job), COUNT);

    assert_int_equal(rig_stop(rig, SIGKILL), 128 + SIGKILL);
    rig_start(rig, "");
    assert_int_equal(sign_new(rig, client, &job), COUNT);
}

static int64_t milliseconds_in_vain;

/* Takes the C library's place, to add up the waits that ran out. A busy machine adds nothing. */
// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
int poll(struct pollfd *watches, nfds_t count, int milliseconds)
{
    struct timespec limit = {milliseconds / 1000, milliseconds % 1000 * 1000000L};
    int ready = ppoll(watches, count, milliseconds < 0 ? NULL : &limit, NULL);
    if (ready == 0)
        milliseconds_in_vain += milliseconds;
    return ready;
}

/* A large message cannot even be sent to a signer that reads nothing. */
static void test_all_share_one_timeout(void **state)
{
    struct rig *rig = *state;
    struct job job = prepare(rig, "");
    fill(rig, &job);
    for (size_t i = 0; i < COUNT; i++)
        job.orders[i].content = (struct bytes){arena_allocate(&rig->arena, 1, 1 << 20), 1 << 20};
    rig_freeze(rig);
    rig->config.signer_timeout = 1;
    milliseconds_in_vain = 0;
    int64_t start = clock_elapsed();
    size_t count = sign(rig->client, &job);
    int64_t elapsed = clock_elapsed() - start;
    assert_int_equal(kill(rig->signer_process, SIGCONT), 0);
    assert_int_equal(count, 0);
    assert_all_temporary(&job, "no answer within");
    assert_true(elapsed >= 1000000);
    assert_in_range(milliseconds_in_vain, 1, 1999); /* not one timeout for each */
}

static void test_fewer_connections_than_messages_will_do(void **state)
{
    struct rig *rig = *state;
    struct job job = prepare(rig, "connections = 2");
    for (int round = 0; round < 10; round++)
        assert_int_equal(sign_new(rig, rig->client, &job), COUNT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(test_each_succeeds_or_fails_by_itself),
        RIG_TEST(test_all_survive_a_restart),
        RIG_TEST(test_late_signatures_are_not_taken_for_later_ones),
        RIG_TEST(test_all_use_whichever_socket_listens),
        RIG_TEST(test_all_share_one_timeout),
        RIG_TEST(test_fewer_connections_than_messages_will_do),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
