/* The queue of statements, in the database that $HAWSER_CONFIG names. */
#include "store/query.h"
#include "support/unit.h"

struct rig {
    struct config config;
    struct arena arena;
    db *database;
};

static int set_up(void **state)
{
    struct error error;
    struct rig *rig = *state = allocate(1, sizeof *rig);
    assert_ok(config_load(NULL, &rig->config, &error));
    rig->database = db_new(&rig->config, DB_REQUESTS, &rig->arena);
    db_begin(rig->database);
    assert_ok(db_script(rig->database,
                        "CREATE SCHEMA probe; CREATE TABLE probe.note (content bytea);"
                        " CREATE SEQUENCE probe.sent",
                        &error));
    assert_ok(db_commit(rig->database, &error));
    return 0;
}

static int tear_down(void **state)
{
    struct error error;
    struct rig *rig = *state;
    db_set_read_only(rig->database, false);
    db_queue(rig->database, SQL("DROP SCHEMA probe CASCADE"));
    assert_ok(db_flush(rig->database, &error));
    db_free(rig->database);
    arena_free(&rig->arena);
    config_free(&rig->config);
    free(rig);
    return 0;
}

static db *database_of(void **state)
{
    return ((struct rig *)*state)->database;
}

/* No rollback undoes nextval(), so the sequence shows whether the statement reached the server. */
static void queue_write(db *database, struct bytes content)
{
    db_queue(database, SQL("INSERT INTO probe.note SELECT $1 FROM nextval('probe.sent')", content));
}

static void assert_counts(db *database, int64_t sent, int64_t kept)
{
    struct error error;
    int64_t found_sent;
    int64_t found_kept;
    assert_ok(db_row(database,
                     SQL("SELECT CASE WHEN is_called THEN last_value ELSE 0 END,"
                         " (SELECT count(*) FROM probe.note) FROM probe.sent"),
                     INTO(&found_sent, &found_kept), NULL, &error));
    assert_int_equal(found_sent, sent);
    assert_int_equal(found_kept, kept);
}

static void test_rollback_sends_nothing_that_is_queued(void **state)
{
    db *database = database_of(state);
    struct error error;
    db_begin(database);
    assert_ok(db_flush(database, &error));
    queue_write(database, bytes_of_text("a"));
    db_rollback(database);
    assert_counts(database, 0, 0);
}

static void test_rollback_drops_any_amount_outside_a_transaction(void **state)
{
    static const uint8_t large[4096];
    db *database = database_of(state);
    for (int i = 0; i < 2000; i++)
        queue_write(database, BYTES_OF(large));
    db_rollback(database);
    assert_counts(database, 0, 0);
}

static void test_undo_drops_what_is_queued_since_the_mark(void **state)
{
    db *database = database_of(state);
    struct error error;
    db_begin(database);
    queue_write(database, bytes_of_text("before"));
    assert_ok(db_mark(database, &error));
    queue_write(database, bytes_of_text("after"));
    assert_ok(db_undo(database, &error));
    assert_ok(db_commit(database, &error));
    assert_counts(database, 1, 1);
}

static void test_long_transaction_is_kept_or_undone_whole(void **state)
{
    db *database = database_of(state);
    struct error error;
    int64_t kept;
    for (int commit = 0; commit <= 1; commit++) {
        db_begin(database);
        for (int i = 0; i < 1500; i++)
            queue_write(database, bytes_of_text("a"));
        assert_ok(!commit || db_commit(database, &error));
        db_rollback(database);
        assert_ok(
            db_row(database, SQL("SELECT count(*) FROM probe.note"), INTO(&kept), NULL, &error));
        assert_int_equal(kept, commit * 1500);
    }
}

static void test_arguments_need_not_outlive_the_call(void **state)
{
    db *database = database_of(state);
    struct error error;
    char content[] = "old";
    const char *found;
    queue_write(database, bytes_of_text(content));
    queue_write(database, bytes_of_text(""));
    queue_write(database, (struct bytes){0});
    memcpy(content, "new", sizeof content);
    assert_ok(db_row(database,
                     SQL("SELECT string_agg(quote_nullable(encode(content, 'escape')), ' '"
                         " ORDER BY content) FROM probe.note"),
                     INTO(&found), NULL, &error));
    assert_string_equal(found, "'' 'old' NULL");
}

static void test_statement_that_was_dropped_can_be_used_again(void **state)
{
    db *database = database_of(state);
    struct error error;
    queue_write(database, bytes_of_text("dropped"));
    db_rollback(database);
    db_queue(database, SQL("SELECT 1 / 0"));
    queue_write(database, bytes_of_text("behind a failure"));
    assert_refused(db_flush(database, &error), "division by zero");
    db_rollback(database);
    queue_write(database, bytes_of_text("kept"));
    assert_counts(database, 1, 1);
}

static void assert_write_is_refused(db *database)
{
    struct error error;
    queue_write(database, bytes_of_text("a"));
    assert_refused(db_flush(database, &error), "read-only");
    db_rollback(database);
}

static void test_read_only_outlasts_commits_and_rollbacks(void **state)
{
    db *database = database_of(state);
    struct error error;
    db_set_read_only(database, true);
    assert_write_is_refused(database);
    db_begin(database);
    assert_write_is_refused(database);
    db_begin_snapshot(database);
    assert_write_is_refused(database);
    db_begin(database);
    assert_ok(db_commit(database, &error));
    assert_write_is_refused(database);
    assert_counts(database, 0, 0);
    assert_write_is_refused(database);

    db_set_read_only(database, false);
    queue_write(database, bytes_of_text("a"));
    assert_counts(database, 1, 1);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(test_rollback_sends_nothing_that_is_queued),
        TEST(test_rollback_drops_any_amount_outside_a_transaction),
        TEST(test_undo_drops_what_is_queued_since_the_mark),
        TEST(test_long_transaction_is_kept_or_undone_whole),
        TEST(test_arguments_need_not_outlive_the_call),
        TEST(test_statement_that_was_dropped_can_be_used_again),
        TEST(test_read_only_outlasts_commits_and_rollbacks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
