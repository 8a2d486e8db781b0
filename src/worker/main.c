/* hawser-worker: serves FastCGI routes, and does upkeep. */
#include <curl/curl.h>
#include <getopt.h>
#include <signal.h>

#include "base/log.h"
#include "base/service_manager.h"
#include "ca/core/settings.h"
#include "ca/publish/round.h"
#include "ca/repository/directory.h"
#include "ca/repository/rrdp.h"
#include "store/schema.h"
#include "worker/background.h"
#include "worker/server.h"

static const char usage[] =
    "Usage: hawser-worker [--config FILE] [--socket PATH] [--roles ROLE,...]\n"
    "\n"
    "Serves Hawser's protocols to nginx by FastCGI, and does upkeep.\n"
    "\n"
    "  --config FILE     default: $HAWSER_CONFIG, or " SYSCONFDIR "/hawser/hawser.conf\n"
    "  --socket PATH     overrides [worker] socket\n"
    "  --roles ROLE,...  overrides [worker] roles\n";

struct options {
    const char *config;
    const char *socket;
    const char *roles;
};

/* Missing state is fatal: a worker never starts over an empty database or repository. */
static bool check_state(const struct config *config, const struct roles *roles, struct error *error)
{
    SCOPED(context) context = {0};
    SCOPED(directory) directory = DIRECTORY_CLOSED;
    context_open(&context, config, DB_REQUESTS);
    TRY(schema_check(context.db, error));
    return !roles_include(roles, ROLE_UPKEEP) || !config->repository_directory ||
           (directory_open(&context, false, &directory, error) &&
            publish_check_history(&context, error) && rrdp_check_origin(&context, error));
}

static bool run(const struct options *options, struct error *error)
{
    SCOPED(config) config = {0};
    struct roles roles;
    TRY(config_load(options->config, &config, error) && settings_check(&config, error));
    TRY(roles_parse(options->roles ? options->roles : config.worker_roles, &roles, error));
    TRY(check_state(&config, &roles, error));

    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    (void)signal(SIGPIPE, SIG_IGN);

    OWNED(background) upkeep = NULL;
    OWNED(server) listening = NULL;
    if (roles.count > 1 || !roles_include(&roles, ROLE_UPKEEP)) {
        TRY(options->socket || CONFIG_NEED(&config, worker, socket, error));
        TRY(server_start(&config, &roles, options->socket ? options->socket : config.worker_socket,
                         &listening, error));
    }
    TRY(background_start(&config, &roles, &upkeep, error));
    LOG(INFO, "started", "version", PACKAGE_VERSION);
    service_manager_ready();
    int received;
    sigwait(&signals, &received);
    service_manager_stopping();
    LOG(INFO, "stopping", "signal", sigabbrev_np(received));
    return true;
}

int main(int argc, char **argv)
{
    static const struct option known[] = {
        {"config", required_argument, NULL, 'c'}, {"socket", required_argument, NULL, 's'},
        {"roles", required_argument, NULL, 'r'},  {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'v'},      {0},
    };
    struct options options = {0};
    int option;
    while ((option = getopt_long(argc, argv, "h", known, NULL)) != -1 && option != '?') {
        if (option == 'h' || option == 'v')
            return fputs(option == 'h' ? usage : "hawser-worker " PACKAGE_VERSION "\n", stdout) < 0;
        *(option == 'c'   ? &options.config
          : option == 's' ? &options.socket
                          : &options.roles) = optarg;
    }
    if (option == '?' || optind < argc) {
        (void)fputs(usage, stderr);
        return 2;
    }

    struct error error;
    NEED(curl_global_init(CURL_GLOBAL_DEFAULT) == CURLE_OK);
    bool ran = run(&options, &error);
    curl_global_cleanup();
    if (!ran)
        LOG(ERROR, "cannot start", "error", error.text);
    return ran ? 0 : 1;
}
