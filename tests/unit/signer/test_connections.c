/* Many callers at once, and callers that are idle, slow or wrong. */
#include <endian.h>
#include <errno.h>
#include <pthread.h>
#include <signal.h>

#include "base/file.h"
#include "base/limits.h"
#include "base/listener.h"
#include "signer/wire.h"
#include "support/signer_rig.h"

struct caller {
    const struct config *config;
    bool (*work)(signer *, const struct rig_key *, struct error *);
    const struct rig_key *key;
    int rounds;
    pthread_t thread;
    bool succeeded;
    struct error error;
};

static void *call(void *context)
{
    struct caller *caller = context;
    OWNED(signer) client = signer_new(caller->config);
    caller->succeeded = true;
    for (int i = 0; i < caller->rounds && caller->succeeded; i++)
        caller->succeeded = caller->work(client, caller->key, &caller->error);
    return NULL;
}

static struct caller *start_callers(struct rig *rig, size_t count, struct caller model)
{
    struct caller *callers = arena_allocate(&rig->arena, count, sizeof *callers);
    model.config = &rig->config;
    for (size_t i = 0; i < count; i++) {
        callers[i] = model;
        assert_int_equal(pthread_create(&callers[i].thread, NULL, call, &callers[i]), 0);
    }
    return callers;
}

static void assert_all_succeed(struct caller *callers, size_t count)
{
    for (size_t i = 0; i < count; i++)
        assert_int_equal(pthread_join(callers[i].thread, NULL), 0);
    for (size_t i = 0; i < count; i++) {
        if (!callers[i].succeeded)
            fail_msg("caller %zu: %s", i, callers[i].error.text);
    }
}

static bool make_use_and_destroy_key(signer *client, const struct rig_key *unused,
                                     struct error *error)
{
    (void)unused;
    SCOPED(buffer) public_key = {0};
    TRY(signer_create_key(client, KEY_BPKI_MESSAGE, &public_key, error));
    struct rig_key key = {.public_key = buffer_bytes(&public_key)};
    return key_identify(key.public_key, &key.id, error) && rig_sign_message(client, &key, error) &&
           signer_destroy_key(client, &key.id, error);
}

static bool look_for_missing_key(signer *client, const struct rig_key *unused, struct error *error)
{
    (void)unused;
    return !rig_sign_message(client, &(struct rig_key){0}, error) &&
           strstr(error->text, "no such key");
}

/* While the token is frozen, the spy's log shows how many calls are inside the module. */
static void test_as_many_signatures_as_threads_are_in_the_token_at_once(void **state)
{
    struct rig *rig = *state;
    rig_start(rig, arena_format(&rig->arena, "threads = 40\n%s", rig_start_remote(rig)));
    struct rig_key key = rig_create_key(rig, KEY_BPKI_MESSAGE);
    rig_signal_remote(rig, SIGSTOP);
    struct caller *callers =
        start_callers(rig, 48, (struct caller){.work = rig_sign_message, .key = &key, .rounds = 1});
    assert_soon(rig_logged(rig, ": C_SignInit") >= 40);
    size_t inside = rig_logged(rig, ": C_SignInit");
    rig_signal_remote(rig, SIGCONT);
    assert_all_succeed(callers, 48);
    assert_int_equal(inside, 40);
    assert_int_equal(rig_logged(rig, ": C_FindObjectsInit"), 0);
}

static void test_keys_are_made_apart_from_all_but_signatures(void **state)
{
    struct rig *rig = *state;
    rig_start(rig, arena_format(&rig->arena, "threads = 2\n%s", rig_start_remote(rig)));
    struct rig_key key = rig_create_key(rig, KEY_BPKI_MESSAGE);
    rig_signal_remote(rig, SIGSTOP);
    struct caller *makers =
        start_callers(rig, 3, (struct caller){.work = make_use_and_destroy_key, .rounds = 1});
    assert_soon(rig_logged(rig, ": C_GenerateKeyPair") >= 2);
    struct caller *seeker =
        start_callers(rig, 1, (struct caller){.work = look_for_missing_key, .rounds = 1});
    struct caller *user =
        start_callers(rig, 1, (struct caller){.work = rig_sign_message, .key = &key, .rounds = 1});
    assert_soon(rig_logged(rig, ": C_SignInit") == 1);
    size_t made = rig_logged(rig, ": C_GenerateKeyPair");
    size_t searches = rig_logged(rig, ": C_FindObjectsInit");
    rig_signal_remote(rig, SIGCONT);
    assert_all_succeed(user, 1);
    assert_all_succeed(makers, 3);
    assert_all_succeed(seeker, 1);
    assert_int_equal(made, 2);
    assert_int_equal(searches, 0);
}

static void test_signing_goes_on_while_keys_come_and_go(void **state)
{
    struct rig *rig = *state;
    rig_start(rig, "threads = 32");
    struct rig_key key = rig_create_key(rig, KEY_BPKI_MESSAGE);
    struct caller *makers =
        start_callers(rig, 2, (struct caller){.work = make_use_and_destroy_key, .rounds = 2});
    struct caller *users = start_callers(
        rig, 40, (struct caller){.work = rig_sign_message, .key = &key, .rounds = 40});
    struct caller *seekers =
        start_callers(rig, 4, (struct caller){.work = look_for_missing_key, .rounds = 2000});
    assert_all_succeed(users, 40);
    assert_all_succeed(seekers, 4);
    assert_all_succeed(makers, 2);
    assert_int_equal(rig_status(rig).signatures, 40 * 40 + 4);
    assert_int_equal(rig_logged(rig, "token fault"), 0);
}

static void test_stop_answers_the_requests_in_hand(void **state)
{
    struct rig *rig = *state;
    struct signer_status status;
    struct error error;
    rig_start(rig, rig_start_remote(rig));
    struct rig_key key = rig_create_key(rig, KEY_BPKI_MESSAGE);
    rig_signal_remote(rig, SIGSTOP);
    struct caller *callers =
        start_callers(rig, 4, (struct caller){.work = rig_sign_message, .key = &key, .rounds = 1});
    assert_soon(rig_logged(rig, ": C_SignInit") == 4);
    assert_int_equal(kill(rig->signer_process, SIGTERM), 0);
    assert_soon(rig_logged(rig, "event=stopping"));
    assert_false(signer_status(rig->client, &status, &error));
    rig_signal_remote(rig, SIGCONT);
    assert_all_succeed(callers, 4);
}

static int connect_to(const struct rig *rig)
{
    int fd = -1;
    struct error error;
    assert_ok(listener_connect(rig->config.signer_socket, &fd, &error));
    return fd;
}

static void announce(int fd, size_t size)
{
    uint32_t header = htobe32((uint32_t)size);
    assert_true(descriptor_write(fd, (struct bytes){(const uint8_t *)&header, sizeof header}));
}

static void test_idle_and_stalled_connections_starve_nobody(void **state)
{
    struct rig *rig = *state;
    struct descriptor idle[20];
    struct error error;
    rig_start(rig, "threads = 1\nconnections = 4");
    struct rig_key key = rig_create_key(rig, KEY_BPKI_MESSAGE);
    for (size_t i = 0; i < COUNT(idle); i++) {
        idle[i].fd = connect_to(rig);
        if (i % 2)
            announce(idle[i].fd, 100);
    }
    OWNED(signer) newcomer = signer_new(&rig->config);
    assert_ok(rig_sign_message(newcomer, &key, &error));
    assert_ok(rig_sign_message(rig->client, &key, &error)); /* which had lost its place */
    assert_int_equal(rig_stop(rig, SIGTERM), 0);
    for (size_t i = 0; i < COUNT(idle); i++)
        descriptor_free(&idle[i]);
}

static bool receive_reply(int fd, struct error *error)
{
    SCOPED(buffer) body = {0};
    SCOPED(buffer) result = {0};
    size_t size = 0;
    int64_t deadline = clock_elapsed() + 60000000;
    if (!wire_receive_size(fd, &size, deadline) || !wire_receive_body(fd, size, &body, deadline))
        return FAIL_ERRNO(error, ERROR_PEER, "no reply");
    return wire_read_reply(buffer_bytes(&body), &result, error);
}

static void test_frame_past_the_limit_is_refused_unread(void **state)
{
    struct rig *rig = *state;
    SCOPED(buffer) der = {0};
    struct error error;
    rig_start(rig, "");
    SCOPED(descriptor) connection = {connect_to(rig)};
    announce(connection.fd, LIMIT_SIGNER_FRAME + 1);
    assert_refused(receive_reply(connection.fd, &error), "larger than the limit");
    assert_refused(receive_reply(connection.fd, &error), "no reply");

    struct bytes huge = {arena_allocate(&rig->arena, 1, LIMIT_SIGNER_FRAME + 1),
                         LIMIT_SIGNER_FRAME + 1};
    assert_refused(signer_sign(rig->client, &(struct key_id){{0}}, TBS_CRL, huge, &der, &error),
                   "larger than the limit");
}

static void test_stalled_large_requests_hold_up_no_small_one(void **state)
{
    struct rig *rig = *state;
    struct descriptor stalled[3];
    rig_start(rig, "");
    for (size_t i = 0; i < COUNT(stalled); i++) {
        stalled[i].fd = connect_to(rig);
        announce(stalled[i].fd, LIMIT_SIGNER_FRAME);
    }
    assert_int_equal(rig_status(rig).signatures, 0);
    for (size_t i = 0; i < COUNT(stalled); i++)
        descriptor_free(&stalled[i]);
}

static bool send_request(int fd, struct bytes body, struct error *error)
{
    announce(fd, body.size);
    assert_true(descriptor_write(fd, body));
    return receive_reply(fd, error);
}

static void test_malformed_requests_are_answered_and_do_no_harm(void **state)
{
    struct rig *rig = *state;
    SCOPED(buffer) frame = {0};
    struct error error;
    rig_start(rig, "");
    SCOPED(descriptor) connection = {connect_to(rig)};
    assert_ok(wire_write_request(&(struct wire_request){.operation = WIRE_STATUS}, &frame, &error));
    uint8_t *body = frame.data + sizeof(uint32_t);
    struct bytes whole = {body, frame.size - sizeof(uint32_t)};
    for (size_t size = 0; size <= whole.size + 1; size++) {
        if (size != whole.size)
            assert_refused(send_request(connection.fd, (struct bytes){body, size}, &error),
                           "malformed");
    }
    assert_ok(send_request(connection.fd, whole, &error));

    body[15] = WIRE_SIGN_OBJECT;
    assert_refused(send_request(connection.fd, whole, &error), "no reserved key");
    body[15] = 200;
    assert_refused(send_request(connection.fd, whole, &error), "no operation 200");
    memset(body + whole.size - 8, 0xFF, 8);
    assert_refused(send_request(connection.fd, whole, &error), "malformed");
    body[7] = 9;
    assert_refused(send_request(connection.fd, whole, &error), "speaks version 9");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(test_as_many_signatures_as_threads_are_in_the_token_at_once),
        RIG_TEST(test_keys_are_made_apart_from_all_but_signatures),
        RIG_TEST(test_signing_goes_on_while_keys_come_and_go),
        RIG_TEST(test_stop_answers_the_requests_in_hand),
        RIG_TEST(test_idle_and_stalled_connections_starve_nobody),
        RIG_TEST(test_frame_past_the_limit_is_refused_unread),
        RIG_TEST(test_stalled_large_requests_hold_up_no_small_one),
        RIG_TEST(test_malformed_requests_are_answered_and_do_no_harm),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
