#include "support/signer_rig.h"

#include <fcntl.h>
#include <glob.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/file.h"
#include "base/limits.h"
#include "base/listener.h"

static const char *installed(struct rig *rig, const char *name)
{
    glob_t found;
    const char *pattern = arena_format(&rig->arena, "/usr/{lib,lib/*,lib64}/%s", name);
    if (glob(pattern, GLOB_BRACE, NULL, &found) != 0)
        fail_msg("%s is not installed", name);
    const char *path = arena_text(&rig->arena, found.gl_pathv[0]);
    globfree(&found);
    return path;
}

const char *rig_path(struct rig *rig, const char *name)
{
    return arena_format(&rig->arena, "%s/%s", rig->folder, name);
}

void rig_write(struct rig *rig, const char *name, struct bytes content)
{
    const char *draft = rig_path(rig, "draft");
    SCOPED(descriptor) file = {open(draft, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600)};
    assert_true(descriptor_write(file.fd, content));
    assert_int_equal(rename(draft, rig_path(rig, name)), 0);
}

size_t rig_logged(struct rig *rig, const char *words)
{
    SCOPED(buffer) text = {0};
    struct error error;
    size_t count = 0;
    size_t mark = rig->arena.count;
    assert_ok(file_read(rig_path(rig, "signer.log"), 64 * MIB, &text, &error));
    arena_rewind(&rig->arena, mark);
    for (const char *at = buffer_text(&text); (at = strstr(at, words)); at++)
        count++;
    return count;
}

/* In a process group of its own, and gone if the test crashes. */
static pid_t spawn(struct rig *rig, const char *log, const char *const *command)
{
    const char *tokens = rig_path(rig, "softhsm2.conf");
    const char *leaks = arena_format(&rig->arena, "suppressions=%s/leaks", rig->folder);
    SCOPED(descriptor) output = {
        open(rig_path(rig, log), O_WRONLY | O_CREAT | O_TRUNC | O_APPEND | O_CLOEXEC, 0600)};
    pid_t process = fork();
    assert_true(process >= 0);
    if (process > 0)
        return process;
    if (rig->remote_process)
        (void)setenv("LSAN_OPTIONS", leaks, 1);
    if (setpgid(0, 0) == 0 && prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 &&
        setenv("SOFTHSM2_CONF", tokens, 1) == 0 && dup2(output.fd, STDOUT_FILENO) >= 0 &&
        dup2(output.fd, STDERR_FILENO) >= 0)
        execvp(command[0], (char *const *)command);
    perror(command[0]);
    _exit(127);
}

static const char *read_log(struct rig *rig, const char *log)
{
    SCOPED(buffer) text = {0};
    struct error error;
    assert_ok(file_read(rig_path(rig, log), 64 * MIB, &text, &error));
    return arena_text(&rig->arena, buffer_text(&text));
}

static int reap(pid_t *process)
{
    int status = 0;
    assert_soon(waitpid(*process, &status, WNOHANG) == *process);
    *process = 0;
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

static const char *run(struct rig *rig, const char *const *command)
{
    pid_t process = spawn(rig, "tool.log", command);
    if (reap(&process) != 0)
        fail_msg("%s: %s", command[0], read_log(rig, "tool.log"));
    return read_log(rig, "tool.log");
}

void rig_add_token(struct rig *rig, const char *label)
{
    run(rig, (const char *const[]){"softhsm2-util", "--init-token", "--free", "--label", label,
                                   "--pin", RIG_PIN, "--so-pin", "87654321", NULL});
}

const char *rig_tool_with(struct rig *rig, const char *const *arguments)
{
    const char *command[32] = {"pkcs11-tool", "--module", rig->softhsm, "--token-label",
                               "hawser",      "--login",  "--pin",      RIG_PIN};
    for (size_t i = 8; *arguments && i + 1 < COUNT(command); i++)
        command[i] = *arguments++;
    return run(rig, command);
}

int rig_set_up(void **state)
{
    struct rig *rig = allocate(1, sizeof *rig);
    char folder[] = "/tmp/hawser-signer-XXXXXX"; /* short enough for a socket's path */
    *state = rig;
    rig->folder = arena_text(&rig->arena, NEED(mkdtemp(folder)));
    rig->softhsm = installed(rig, "softhsm/libsofthsm2.so");
    run(rig, (const char *const[]){"mkdir", rig_path(rig, "tokens"), NULL});
    rig_write(rig, "softhsm2.conf",
              bytes_of_text(arena_format(&rig->arena,
                                         "directories.tokendir = %s/tokens\n"
                                         "log.level = ERROR\n",
                                         folder)));
    rig_write(rig, "pin", bytes_of_text(RIG_PIN "\n"));
    rig_add_token(rig, "hawser");
    rig->client = signer_new(&rig->config);
    return 0;
}

int rig_tear_down(void **state)
{
    struct rig *rig = *state;
    if (rig->remote_process)
        rig_signal_remote(rig, SIGCONT);
    int status = rig->signer_process ? rig_stop(rig, SIGTERM) : 0;
    if (status != 0)
        (void)fprintf(stderr, "the signer ended with %d:\n%s", status, read_log(rig, "signer.log"));
    if (rig->remote_process)
        rig_signal_remote(rig, SIGKILL);
    pid_t remover = spawn(rig, "tool.log", (const char *const[]){"rm", "-r", rig->folder, NULL});
    status |= reap(&remover);
    signer_free(rig->client);
    config_free(&rig->config);
    arena_free(&rig->arena);
    free(rig);
    return status ? -1 : 0;
}

void rig_configure(struct rig *rig, const char *settings)
{
    const char *const defaults[][2] = {
        {"socket =", rig_path(rig, "signer.sock")},
        {"pin_file =", rig_path(rig, "pin")},
        {"module =", rig->softhsm},
        {"token =", "hawser"},
        {"pool_size =", "0"},
        {"timeout =", "60s"},
    };
    SCOPED(buffer) text = {0};
    struct error error;
    buffer_format(&text, "[signer]\n%s\n", settings);
    for (size_t i = 0; i < COUNT(defaults); i++) {
        if (!strstr(settings, defaults[i][0]))
            buffer_format(&text, "%s %s\n", defaults[i][0], defaults[i][1]);
    }
    rig_write(rig, "hawser.conf", buffer_bytes(&text));
    config_free(&rig->config);
    assert_ok(config_load(rig_path(rig, "hawser.conf"), &rig->config, &error));
}

static void launch(struct rig *rig, const char *settings)
{
    assert_int_equal(rig->signer_process, 0);
    rig_configure(rig, settings);
    const char *command[] = {"./hawser-signer", "--config", rig->config.path, NULL};
    rig->signer_process = spawn(rig, "signer.log", command);
}

void rig_start(struct rig *rig, const char *settings)
{
    launch(rig, settings);
    assert_soon(rig_logged(rig, "event=listening") ||
                waitpid(rig->signer_process, NULL, WNOHANG) != 0);
    if (!rig_logged(rig, "event=listening")) {
        rig->signer_process = 0;
        fail_msg("the signer did not start: %s", read_log(rig, "signer.log"));
    }
}

void rig_assert_no_start(struct rig *rig, const char *settings, int status, const char *words)
{
    launch(rig, settings);
    int ended = reap(&rig->signer_process);
    if (ended != status || !rig_logged(rig, words))
        fail_msg("expected %d and \"%s\", got %d and %s", status, words, ended,
                 read_log(rig, "signer.log"));
}

int rig_stop(struct rig *rig, int signal)
{
    assert_true(rig->signer_process > 0);
    assert_int_equal(kill(rig->signer_process, signal), 0);
    return reap(&rig->signer_process);
}

void rig_freeze(struct rig *rig)
{
    int status = 0;
    assert_int_equal(kill(rig->signer_process, SIGSTOP), 0);
    assert_int_equal(waitpid(rig->signer_process, &status, WUNTRACED), rig->signer_process);
    assert_true(WIFSTOPPED(status));
}

static bool accepts(const char *path)
{
    SCOPED(descriptor) connection = {-1};
    struct error error;
    return listener_connect(path, &connection.fd, &error);
}

const char *rig_start_remote(struct rig *rig)
{
    const char *socket = rig_path(rig, "remote.sock");
    const char *address = arena_format(&rig->arena, "unix:path=%s", socket);
    assert_int_equal(setenv("P11_KIT_SERVER_ADDRESS", address, 1), 0);
    assert_int_equal(setenv("PKCS11SPY", installed(rig, "pkcs11/p11-kit-client.so"), 1), 0);
    assert_int_equal(unsetenv("PKCS11SPY_OUTPUT"), 0);
    rig_write(rig, "leaks", bytes_of_text("leak:pkcs11-spy.so\n")); /* it never frees its own */
    rig->remote_process =
        spawn(rig, "remote.log",
              (const char *const[]){"p11-kit", "server", "--foreground", "--name", socket,
                                    "--provider", rig->softhsm, "pkcs11:token=hawser", NULL});
    assert_soon(accepts(socket));
    return arena_format(&rig->arena, "module = %s", installed(rig, "pkcs11/pkcs11-spy.so"));
}

void rig_signal_remote(struct rig *rig, int signal)
{
    assert_true(rig->remote_process > 0);
    assert_int_equal(kill(-rig->remote_process, signal), 0);
    if (signal == SIGKILL)
        reap(&rig->remote_process);
}
