#include "worker/background.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/log.h"
#include "ca/publish/round.h"
#include "ca/upkeep/jobs.h"
#include "store/health.h"

/*
 * Upkeep polls. NOTIFY would make every issuing transaction commit under one global lock, and most
 * work falls due by the clock anyway.
 */
#define POLL_MILLISECONDS 250
#define MAX_THREADS 70

struct loop {
    background *owner;
    const char *name;
    /* Does one piece of work, and says how many milliseconds to wait before the next. */
    bool (*step)(const struct loop *loop, struct context *context, int64_t *pause,
                 struct error *error);
    pthread_t thread;
};

struct background {
    const struct config *config;
    const struct roles *roles;
    int stopping;
    struct loop loops[MAX_THREADS];
    size_t count;
};

static bool announce(const struct loop *loop, struct context *context, int64_t *pause,
                     struct error *error)
{
    *pause = 1000;
    for (size_t i = 0; i < loop->owner->roles->count; i++)
        TRY(store_presence_announce(context->db, loop->owner->roles->names[i], error));
    return true;
}

static bool run_job(const struct loop *loop, struct context *context, int64_t *pause,
                    struct error *error)
{
    (void)loop;
    bool found;
    TRY(upkeep_run_job(context, &found, error));
    *pause = found ? 0 : POLL_MILLISECONDS;
    return true;
}

static bool publish(const struct loop *loop, struct context *context, int64_t *pause,
                    struct error *error)
{
    (void)loop;
    struct error later;
    /* However long the interval, a manifest is refreshed well before it is stale. */
    *pause =
        time_later(POLL_MILLISECONDS, 1000 * time_earlier(context->config->repository_interval,
                                                          context->config->lifetime_manifest / 12));
    bool signed_all = publish_round(context, error);
    return (!context->config->repository_directory ||
            publish_files(context, false, signed_all ? error : &later)) &&
           signed_all;
}

static void *run_loop(void *argument)
{
    const struct loop *loop = argument;
    struct pollfd stopping = {loop->owner->stopping, POLLIN, 0};
    struct error last = {0};
    SCOPED(context) context = {0};
    context_open(&context, loop->owner->config, DB_UPKEEP);
    for (int64_t pause = 0; poll(&stopping, 1, (int)time_earlier(pause, 3600000)) <= 0;) {
        struct error error;
        if (loop->step(loop, &context, &pause, &error)) {
            if (last.class)
                LOG(INFO, "recovered", "task", loop->name);
            last = (struct error){0};
        } else {
            /* An outage is one line, and not one a second. */
            if (strcmp(error.text, last.text) != 0)
                LOG(ERROR, "task failed", "task", loop->name, "error", error.text);
            last = error;
            pause = 1000;
        }
        context_restart(&context);
    }
    return NULL;
}

static bool start_loop(background *running, struct loop loop, struct error *error)
{
    struct loop *place = &running->loops[running->count];
    *place = loop;
    place->owner = running;
    errno = pthread_create(&place->thread, NULL, run_loop, place);
    if (errno)
        return FAIL_ERRNO(error, ERROR_TEMPORARY, "cannot start a thread");
    running->count++;
    return true;
}

bool background_start(const struct config *config, const struct roles *roles, background **started,
                      struct error *error)
{
    if (config->worker_upkeep_threads < 1 || config->worker_upkeep_threads > 64)
        return FAIL(error, ERROR_OPERATOR, "%s: [worker] upkeep_threads must be from 1 to 64",
                    config->path);
    OWNED(background) running = allocate(1, sizeof *running);
    running->config = config;
    running->roles = roles;
    running->stopping = eventfd(0, EFD_CLOEXEC);
    if (running->stopping < 0)
        return FAIL_ERRNO(error, ERROR_TEMPORARY, "cannot start upkeep");
    TRY(start_loop(running, (struct loop){.name = "presence", .step = announce}, error));
    if (roles_include(roles, ROLE_UPKEEP)) {
        TRY(start_loop(running, (struct loop){.name = "publication", .step = publish}, error));
        for (int64_t i = 0; i < config->worker_upkeep_threads; i++)
            TRY(start_loop(running, (struct loop){.name = "jobs", .step = run_job}, error));
    }
    *started = TAKE(running);
    return true;
}

void background_stop(background *running)
{
    eventfd_write(running->stopping, 1);
    for (size_t i = 0; i < running->count; i++)
        pthread_join(running->loops[i].thread, NULL);
    close(running->stopping);
    free(running);
}
