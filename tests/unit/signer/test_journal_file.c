#include <errno.h>
#include <stdbool.h>
#include <unistd.h>

static bool disk_fails;

/* As Linux does, it reports an error once. */
static int flush_disk(int fd)
{
    if (!disk_fails)
        return fdatasync(fd);
    disk_fails = false;
    errno = EIO;
    return -1;
}

/* The journal's writer is in no library, so it is compiled in here. */
#define fdatasync flush_disk
#include "signer/daemon/journal_file.c" /* NOLINT(bugprone-suspicious-include) */

#include "support/unit.h"

static void test_failed_flush_fails_every_request_in_hand_and_no_later_one(void **state)
{
    (void)state;
    char path[] = "/tmp/hawser-journal-XXXXXX";
    SCOPED(descriptor) file = {mkstemp(path)};
    OWNED(journal_file) journal = NULL;
    struct journal_entry entry = {.socket = "main", .kind = "crl"};
    struct error error;
    assert_ok(journal_file_open(path, &journal, &error));
    assert_int_equal(unlink(path), 0);

    unsigned mark = journal_file_mark(NEED(journal));
    assert_ok(journal_file_add(journal, &entry, &error));
    disk_fails = true;
    assert_refused(journal_file_flush(journal, mark, &error), "Input/output error");
    assert_refused(journal_file_flush(journal, mark, &error), "another request's flush failed");

    mark = journal_file_mark(journal);
    assert_ok(journal_file_add(journal, &entry, &error));
    assert_ok(journal_file_flush(journal, mark, &error));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_failed_flush_fails_every_request_in_hand_and_no_later_one),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
