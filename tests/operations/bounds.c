/* Operations that overstep what they declare, in the installation that $HAWSER_CONFIG names. */
#include "admin/call/run.h"
#include "ca/core/keys.h"
#include "object/csr.h"
#include "object/sia.h"
#include "store/query.h"
#include "support/unit.h"

#define NO_WRITE "read-only transaction"
#define NO_KEY "a read may not make, use or destroy a key"

typedef bool deed(struct call *call, json_t **result, struct error *error);

static struct config config;
static struct context context;
static struct context other;  /* a second connection */
static struct key_id key;     /* the latest that a deed or a test made */
static struct buffer request; /* one that the key may sign */

static int set_up(void **state)
{
    (void)state;
    struct error error;
    assert_ok(config_load(NULL, &config, &error));
    context_open(&context, &config, DB_UPKEEP);
    context_open(&other, &config, DB_UPKEEP);
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    context_free(&other);
    context_free(&context);
    config_free(&config);
    buffer_free(&request);
    return 0;
}

static bool remember(struct bytes public_key, struct error *error)
{
    SCOPED(buffer) sia = {0};
    sia_build_ca("rsync://test.invalid/a/", "rsync://test.invalid/a/a.mft", NULL, &sia);
    buffer_free(&request);
    return key_identify(public_key, &key, error) &&
           csr_build(public_key, buffer_bytes(&sia), &request, error);
}

static bool key_is_in_token(void)
{
    SCOPED(buffer) der = {0};
    struct error error;
    return signer_sign(other.signer, &key, TBS_CSR, buffer_bytes(&request), &der, &error);
}

static bool update(struct call *call, json_t **result, struct error *error)
{
    (void)result;
    db_queue(call->context->db, SQL("UPDATE ca SET handle = handle"));
    return db_flush(call->context->db, error);
}

static bool update_after_commit(struct call *call, json_t **result, struct error *error)
{
    return db_commit(call->context->db, error) && update(call, result, error);
}

static bool update_after_restart(struct call *call, json_t **result, struct error *error)
{
    context_restart(call->context);
    return update(call, result, error);
}

static bool update_in_own_transaction(struct call *call, json_t **result, struct error *error)
{
    db_rollback(call->context->db);
    db_begin(call->context->db);
    return update(call, result, error) && db_commit(call->context->db, error);
}

static bool make_key(struct call *call, json_t **result, struct error *error)
{
    (void)result;
    SCOPED(buffer) public_key = {0};
    return signer_create_key(call->context->signer, KEY_RESOURCE_CA, &public_key, error) &&
           remember(buffer_bytes(&public_key), error);
}

static bool destroy_key(struct call *call, json_t **result, struct error *error)
{
    (void)result;
    context_restart(call->context);
    return signer_destroy_key(call->context->signer, &key, error);
}

static bool sign(struct call *call, json_t **result, struct error *error)
{
    (void)result;
    SCOPED(buffer) der = {0};
    return signer_sign(call->context->signer, &key, TBS_CSR, buffer_bytes(&request), &der, error);
}

/* All but the first travel on borrowed connections. */
static bool sign_several(struct call *call, json_t **result, struct error *error)
{
    (void)result;
    struct signer_order orders[2] = {{.key = &key}, {.key = &key}};
    signer_sign_messages(call->context->signer, orders, COUNT(orders));
    *error = orders[1].error;
    return orders[1].is_signed;
}

static bool reserve_key(struct call *call, json_t **result, struct error *error)
{
    (void)result;
    SCOPED(buffer) public_key = {0};
    return signer_reserve_key(call->context->signer, &public_key, error);
}

static bool record_key(struct call *call, json_t **result, struct error *error)
{
    (void)result;
    struct ca ca;
    SCOPED(buffer) public_key = {0};
    TRY(store_ca_find(call->context->db, "registry", &ca, error));
    TRY(context_make_key(call->context, KEY_RESOURCE_CA, &public_key, error));
    struct ca_key made = {
        .ca_id = ca.id, .state = KEY_RETIRED, .public_key = buffer_bytes(&public_key)};
    return ca_key_create(call->context, KEY_OCSP, &made, error) &&
           remember(made.public_key, error) && db_flush(call->context->db, error);
}

static bool record_key_and_refuse(struct call *call, json_t **result, struct error *error)
{
    return record_key(call, result, error) && FAIL(error, ERROR_OPERATOR, "second thoughts");
}

static bool record_key_and_undo(struct call *call, json_t **result, struct error *error)
{
    return db_mark(call->context->db, error) && record_key(call, result, error) &&
           db_undo(call->context->db, error);
}

static bool attempt(enum effect effect, bool dry_run, deed *run, struct error *error)
{
    struct operation operation = {
        .name = "overstep", .parameters = {DRY_RUN_FLAG}, .effect = effect, .run = run};
    struct call call = {.operation = &operation,
                        .context = &context,
                        .actor = "test",
                        .role = ROLE_ADMIN,
                        .values = {dry_run ? "" : NULL}};
    OWNED(json_t) result = NULL;
    return call_run(&call, &result, error);
}

static void assert_no_read_can(deed *run, const char *words)
{
    struct error error;
    assert_refused(attempt(EFFECT_READS, false, run, &error), words);
    assert_refused(attempt(EFFECT_PROBES, false, run, &error), words);
    assert_refused(attempt(EFFECT_WRITES, true, run, &error), words);
    assert_refused(attempt(EFFECT_STEPS, true, run, &error), words);
    assert_refused(attempt(EFFECT_SIGNS, true, run, &error), words);
}

static void test_read_cannot_write(void **state)
{
    (void)state;
    struct error error;
    deed *const deeds[] = {update, update_after_commit, update_after_restart,
                           update_in_own_transaction};
    for (size_t i = 0; i < COUNT(deeds); i++) {
        assert_no_read_can(deeds[i], NO_WRITE);
        assert_refused(attempt(EFFECT_SIGNS, false, deeds[i], &error), NO_WRITE);
        assert_ok(attempt(EFFECT_STEPS, false, deeds[i], &error));
    }
}

static void test_read_cannot_make_use_or_destroy_a_key(void **state)
{
    (void)state;
    struct error error;
    assert_ok(attempt(EFFECT_SIGNS, false, make_key, &error));
    deed *const deeds[] = {make_key, record_key, sign, sign_several, reserve_key, destroy_key};
    for (size_t i = 0; i < COUNT(deeds); i++)
        assert_no_read_can(deeds[i], NO_KEY);
    assert_true(key_is_in_token());
    assert_ok(attempt(EFFECT_SIGNS, false, destroy_key, &error));
    assert_false(key_is_in_token());
}

static void test_key_goes_with_its_transaction(void **state)
{
    (void)state;
    struct error error;
    assert_refused(attempt(EFFECT_WRITES, false, record_key_and_refuse, &error), "second thoughts");
    assert_false(key_is_in_token());
    assert_ok(attempt(EFFECT_WRITES, false, record_key_and_undo, &error));
    assert_false(key_is_in_token());
    assert_ok(attempt(EFFECT_WRITES, false, record_key, &error));
    assert_true(key_is_in_token());
}

/* The context gets a new connection, as after a loss, while the server is still at the old one. */
static void test_key_stays_while_its_transaction_may_yet_commit(void **state)
{
    (void)state;
    struct error error;
    db_begin(context.db);
    assert_ok(record_key(&(struct call){.context = &context}, NULL, &error));
    db *lost = context.db;
    context.db = db_new(&config, DB_UPKEEP, &context.arena);
    context_restart(&context);
    assert_ok(db_commit(lost, &error));
    db_free(lost);
    assert_true(key_is_in_token());
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_read_cannot_write),
        cmocka_unit_test(test_read_cannot_make_use_or_destroy_a_key),
        cmocka_unit_test(test_key_goes_with_its_transaction),
        cmocka_unit_test(test_key_stays_while_its_transaction_may_yet_commit),
    };
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
