/* hawser-signer: the only program that loads a PKCS#11 module or reads the PIN. */
#include <errno.h>
#include <getopt.h>
#include <inttypes.h>
#include <malloc.h>
#include <pthread.h>
#include <signal.h>
#include <strings.h>
#include <sys/eventfd.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sysexits.h>
#include <unistd.h>

#include "base/file.h"
#include "base/limits.h"
#include "base/log.h"
#include "base/service_manager.h"
#include "signer/daemon/server.h"
#include "signer/daemon/wipe.h"

#define EXIT_USAGE 2
#define EXIT_PIN EX_NOPERM /* lets a service manager tell that a restart would do harm */

#define SPARE_DESCRIPTORS 64

static const char usage[] =
    "Usage: hawser-signer [--config FILE]\n"
    "Keeps Hawser's keys in a PKCS#11 token, and signs what fits them.\n"
    "\n"
    "  --config FILE  read FILE instead of $HAWSER_CONFIG or " SYSCONFDIR "/hawser/hawser.conf\n"
    "  --help         print this text\n"
    "  --version      print the version\n";

static volatile sig_atomic_t stop_event = -1;
static volatile sig_atomic_t stop_seconds;

static void on_stop(int number)
{
    (void)number;
    if (stop_event < 0)
        _exit(EXIT_SUCCESS);
    (void)eventfd_write(stop_event, 1);
    if (stop_seconds)
        alarm((unsigned)TAKE(stop_seconds));
}

/* Nothing can take a thread out of a module that hangs. */
static void on_slow_stop(int number)
{
    static const char line[] = "level=error event=\"stopping while the token hangs\"\n";
    (void)number;
    __attribute__((unused)) ssize_t written = write(STDERR_FILENO, line, sizeof line - 1);
    _exit(EXIT_FAILURE);
}

static void on_signal(int number, void (*handler)(int))
{
    sigaction(number, &(struct sigaction){.sa_handler = handler, .sa_flags = SA_RESTART}, NULL);
}

static bool check_range(const struct config *config, const char *name, int64_t value, int64_t least,
                        int64_t most, struct error *error)
{
    if (value < least || value > most)
        return FAIL(error, ERROR_OPERATOR, "%s: [signer] %s must be from %" PRId64 " to %" PRId64,
                    config->path, name, least, most);
    return true;
}

static bool check_settings(const struct config *config, bool *pool_in_token, struct error *error)
{
    TRY(CONFIG_NEED(config, signer, socket, error));
    TRY(check_range(config, "threads", config->signer_threads, 1, 1024, error));
    TRY(check_range(config, "connections", config->signer_connections, 1, 16384, error));
    TRY(check_range(config, "pool_size", config->signer_pool_size, 0, 100000, error));
    TRY(check_range(config, "timeout, in seconds,", config->signer_timeout, 1, 3600, error));
    TRY(check_range(config, "deadline, in seconds,", config->signer_deadline, 1, 3600, error));
    const char *place = config->signer_one_time_keys ? config->signer_one_time_keys : "";
    *pool_in_token = strcasecmp(place, "token") == 0;
    if (!*pool_in_token && strcasecmp(place, "software") != 0)
        return FAIL(error, ERROR_OPERATOR, "%s: [signer] one_time_keys must be software or token",
                    config->path);
    return true;
}

/* Connections must not use up the descriptors: a module may need one for each call. */
static bool reserve_descriptors(const struct config *config, struct error *error)
{
    rlim_t needed = (rlim_t)((config->signer_front_socket ? 2 : 1) * config->signer_connections +
                             2 * config->signer_threads + SPARE_DESCRIPTORS);
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0 && limit.rlim_cur >= needed)
        return true;
    limit.rlim_cur = needed;
    if (setrlimit(RLIMIT_NOFILE, &limit) != 0)
        return FAIL_ERRNO(error, ERROR_OPERATOR,
                          "[signer] connections and threads need a limit of %ju open files",
                          (uintmax_t)needed);
    return true;
}

struct front {
    struct service *service;
    const struct door *door;
};

/* It has its own connections, so it can never crowd out upkeep. */
static void *serve_front(void *argument)
{
    const struct front *front = argument;
    server_run(front->service, front->door, stop_event);
    return NULL;
}

static bool serve(const struct config *config, token *shared, bool pool_in_token,
                  struct error *error)
{
    SCOPED(door) door = DOOR_CLOSED;
    SCOPED(door) front_door = {.listener = {-1}, .is_front = true};
    OWNED(journal_file) journal = NULL;
    OWNED(keyring) ring = keyring_new(shared);
    OWNED(pool) keys = NULL;
    stop_seconds = (sig_atomic_t)config->signer_timeout + 1;
    stop_event = eventfd(0, EFD_CLOEXEC); /* stays open, as a signal may come at any time */
    if (stop_event < 0)
        return FAIL_ERRNO(error, ERROR_TEMPORARY, "eventfd");
    if (config->signer_journal)
        TRY(journal_file_open(config->signer_journal, &journal, error));
    if (config->signer_front_socket)
        TRY(door_open(config->signer_front_socket, config->signer_front_users, &front_door, error));
    TRY(door_open(config->signer_socket, config->signer_users, &door, error));
    TRY(pool_start(pool_in_token ? shared : NULL, (size_t)config->signer_pool_size, &keys, error));

    struct service service = {config, shared, ring, keys, journal, 0};
    struct front front = {&service, &front_door};
    pthread_t thread;
    bool has_front = config->signer_front_socket != NULL;
    errno = has_front ? pthread_create(&thread, NULL, serve_front, &front) : 0;
    if (errno)
        return FAIL_ERRNO(error, ERROR_TEMPORARY, "cannot start a thread");
    LOG(INFO, "listening", "socket", config->signer_socket, "version", PACKAGE_VERSION);
    service_manager_ready();
    server_run(&service, &door, stop_event);
    if (has_front)
        pthread_join(thread, NULL);
    return true;
}

static int run(const char *path)
{
    SCOPED(config) config = {0};
    OWNED(module) library = NULL;
    OWNED(token) shared = NULL;
    bool pool_in_token = false;
    struct error error;
    if (wipe_set_up(&error) && config_load(path, &config, &error) &&
        check_settings(&config, &pool_in_token, &error) && reserve_descriptors(&config, &error) &&
        module_open(&config, &library, &error) && token_open(&config, library, &shared, &error) &&
        serve(&config, shared, pool_in_token, &error))
        return EXIT_SUCCESS;
    LOG(ERROR, "cannot start", "error", error.text);
    return library && module_refused_pin(library) ? EXIT_PIN : EXIT_FAILURE;
}

int main(int argc, char **argv)
{
    static const struct option options[] = {
        {"config", required_argument, NULL, 'c'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},
        {0},
    };
    const char *path = NULL;
    int option;
    while ((option = getopt_long(argc, argv, "", options, NULL)) == 'c')
        path = optarg;
    if (option == 'h' || option == 'V')
        return fputs(option == 'h' ? usage : "hawser-signer " PACKAGE_VERSION "\n", stdout) < 0;
    if (option != -1 || optind < argc) {
        (void)fputs(usage, stderr);
        return EXIT_USAGE;
    }

    /* Left alone, glibc raises this, and each thread's heap keeps room for a whole manifest. */
    (void)mallopt(M_MMAP_THRESHOLD, (int)(128 * KIB));
    on_signal(SIGPIPE, SIG_IGN);
    on_signal(SIGHUP, SIG_IGN);
    on_signal(SIGTERM, on_stop);
    on_signal(SIGINT, on_stop);
    on_signal(SIGALRM, on_slow_stop);
    int status = run(path);
#ifdef __SANITIZE_ADDRESS__
    (void)prctl(PR_SET_DUMPABLE, 1); /* the leak check traces the process */
#endif
    return status;
}
