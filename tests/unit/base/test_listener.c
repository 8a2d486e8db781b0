#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/listener.h"
#include "support/unit.h"

static char folder[] = "/tmp/hawser-listener-XXXXXX";
static char path[sizeof folder + 8];

static int remove_socket(void **state)
{
    (void)state;
    (void)unlink(path);
    return 0;
}

static void test_socket_is_for_owner_and_group_whatever_the_umask(void **state)
{
    (void)state;
    SCOPED(descriptor) listener = {-1};
    SCOPED(descriptor) client = {-1};
    struct error error;
    struct stat status;
    umask(0077);
    assert_ok(listener_open(path, &listener.fd, &error));
    assert_int_equal(stat(path, &status), 0);
    assert_int_equal(status.st_mode, S_IFSOCK | 0660);
    assert_ok(listener_connect(path, &client.fd, &error));
}

static void test_live_socket_is_refused_and_a_stale_one_replaced(void **state)
{
    (void)state;
    SCOPED(descriptor) first = {-1};
    SCOPED(descriptor) second = {-1};
    struct error error;
    assert_ok(listener_open(path, &first.fd, &error));
    assert_refused(listener_open(path, &second.fd, &error), "another process is listening");
    descriptor_free(&first);
    assert_refused(listener_connect(path, &first.fd, &error), "cannot connect");
    assert_int_equal(error.class, ERROR_TEMPORARY);
    assert_ok(listener_open(path, &second.fd, &error));
    assert_ok(listener_connect(path, &first.fd, &error));
}

static void test_other_files_and_impossible_paths_are_refused(void **state)
{
    (void)state;
    SCOPED(descriptor) listener = {-1};
    OWNED(char) too_long = string_format("%s/%0108d", folder, 0);
    struct error error;
    assert_int_equal(mknod(path, S_IFREG | 0600, 0), 0);
    assert_refused(listener_open(path, &listener.fd, &error), "not a socket");
    assert_int_equal(access(path, F_OK), 0);
    assert_refused(listener_open(too_long, &listener.fd, &error), "at most 107 bytes");
    assert_refused(listener_open(NULL, &listener.fd, &error), "empty");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(test_socket_is_for_owner_and_group_whatever_the_umask,
                                  remove_socket),
        cmocka_unit_test_teardown(test_live_socket_is_refused_and_a_stale_one_replaced,
                                  remove_socket),
        cmocka_unit_test_teardown(test_other_files_and_impossible_paths_are_refused, remove_socket),
    };
    (void)snprintf(path, sizeof path, "%s/socket", NEED(mkdtemp(folder)));
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    return rmdir(folder) != 0 || failed;
}
