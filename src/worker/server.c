#include "worker/server.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/queue.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "base/listener.h"
#include "base/log.h"
#include "worker/lobby.h"
#include "worker/tally.h"

#define COMPLAINT_INTERVAL (INT64_C(10) * 1000000) /* microseconds */

struct connection {
    struct request request; /* first, so that a request from the lobby leads back here */
    LIST_ENTRY(connection) link;
};

struct server {
    const struct config *config;
    const struct roles *roles;
    int listener;
    int stopping; /* readable once the server is to stop */
    int events;
    pthread_t *threads;
    size_t thread_count;
    lobby *sharers;
    int reminder; /* wakes a thread to look at the lobby, in case those that serve it are stuck */
    atomic_bool is_reminder_set;
    pthread_mutex_t mutex; /* for `connections` */
    LIST_HEAD(, connection) connections;
    _Atomic int64_t next_accept_complaint;
    _Atomic int64_t next_read_complaint;
};

/*
 * Each descriptor wakes one thread, and no other until it is watched again. The thread is given
 * `source`: a connection, or the server's field that holds the descriptor.
 */
static void watch(server *running, int operation, int fd, void *source, uint32_t events)
{
    struct epoll_event event = {.events = events | EPOLLONESHOT, .data.ptr = source};
    if (epoll_ctl(running->events, operation, fd, &event) != 0)
        out_of_memory();
}

/* A fault that repeats without pause must not fill the log. */
static bool may_complain(_Atomic int64_t *next)
{
    int64_t now = clock_elapsed();
    int64_t due = *next;
    return now >= due && atomic_compare_exchange_strong(next, &due, now + COMPLAINT_INTERVAL);
}

/* The connection stays in the listener's queue, so trying again at once would spin. */
static void fail_to_accept(server *running)
{
    struct error error;
    error_set_errno(&error, ERROR_TEMPORARY, "accept");
    if (may_complain(&running->next_accept_complaint))
        LOG(ERROR, "cannot take a connection", "error", error.text);
    clock_sleep(10000);
}

static bool accept_connection(server *running)
{
    int fd = accept4(running->listener, NULL, NULL, SOCK_CLOEXEC);
    if (fd < 0) {
        if (errno != EAGAIN)
            fail_to_accept(running);
        return false;
    }
    /* nginx has the whole request before it connects, so a longer silence means that it is stuck.
     */
    const struct timeval patience = {10, 0};
    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);

    /* With no listening socket of its own, FCGX_Accept_r() reads from this connection or fails. */
    struct connection *connection = allocate(1, sizeof *connection);
    FCGX_Request *fastcgi = &connection->request.fastcgi;
    FCGX_InitRequest(fastcgi, -1, 0);
    fastcgi->ipcFd = fd;
    fastcgi->keepConnection = 1;
    /* Otherwise it lingers as it closes, in select() unless Debian built it: fatal from 1024 up. */
    FCGX_Detach(fastcgi);

    pthread_mutex_lock(&running->mutex);
    LIST_INSERT_HEAD(&running->connections, connection, link);
    pthread_mutex_unlock(&running->mutex);
    watch(running, EPOLL_CTL_ADD, fd, connection, EPOLLIN);
    return true;
}

/* A connection whose request still waits can be written to, and so wakes a thread at once. */
static void give_back(server *running, struct request *request)
{
    struct connection *connection = (struct connection *)request;
    if (request->fastcgi.ipcFd >= 0) {
        watch(running, EPOLL_CTL_MOD, request->fastcgi.ipcFd, connection,
              request->is_waiting ? EPOLLOUT : EPOLLIN);
        return;
    }
    pthread_mutex_lock(&running->mutex);
    LIST_REMOVE(connection, link);
    pthread_mutex_unlock(&running->mutex);
    free(connection);
}

/* Closes the connection if no request begins on it. */
static bool receive(server *running, struct request *request)
{
    char scrap[4096];
    if (recv(request->fastcgi.ipcFd, scrap, 1, MSG_PEEK | MSG_DONTWAIT) <= 0) {
        FCGX_Free(&request->fastcgi, true);
        return false;
    }
    if (FCGX_Accept_r(&request->fastcgi) != 0) {
        if (may_complain(&running->next_read_complaint))
            LOG(WARNING, "connection closed", "error", "its bytes did not begin a FastCGI request");
        return false;
    }
    request_read(running->roles, request);
    /* If we closed on a body that is refused unread, nginx would fail to send and miss the answer.
     */
    while (FCGX_GetStr(scrap, sizeof scrap, request->fastcgi.in) > 0)
        continue;
    return true;
}

static void serve_connection(server *running, struct context *context,
                             struct connection *connection)
{
    struct request *request = &connection->request;
    if (!request->is_waiting && receive(running, request) && request->sharing &&
        lobby_add(running->sharers, request))
        return;
    if (request->is_waiting)
        request_serve(context, request);
    give_back(running, request);
}

static bool next_party(server *running, struct party *party)
{
    static const struct itimerspec soon = {.it_value.tv_nsec = LOBBY_REMINDER_MS * 1000000L};
    bool found = lobby_next(running->sharers, party);
    if (party->others_wait && !atomic_exchange(&running->is_reminder_set, true)) {
        timerfd_settime(running->reminder, 0, &soon, NULL);
        watch(running, EPOLL_CTL_MOD, running->reminder, &running->reminder, EPOLLIN);
    }
    return found;
}

static void serve_lobby(server *running, struct context *context)
{
    struct party party = {0};
    while (next_party(running, &party)) {
        requests_serve(context, party.requests, party.count);
        for (size_t i = 0; i < party.count; i++)
            give_back(running, party.requests[i]);
    }
}

static void *serve(void *argument)
{
    server *running = argument;
    SCOPED(context) context = {0};
    context_open(&context, running->config, DB_REQUESTS);
    for (;;) {
        struct epoll_event event;
        serve_lobby(running, &context);
        if (epoll_wait(running->events, &event, 1, -1) != 1)
            continue;
        if (event.data.ptr == &running->stopping)
            return NULL;
        if (event.data.ptr == &running->reminder) {
            running->is_reminder_set = false;
        } else if (event.data.ptr == &running->listener) {
            accept_connection(running);
            watch(running, EPOLL_CTL_MOD, running->listener, &running->listener, EPOLLIN);
        } else {
            serve_connection(running, &context, event.data.ptr);
        }
    }
}

/* The usual soft limit of 1024 is there for programs that call select(). */
static void allow_all_descriptors(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0)
        (void)setrlimit(RLIMIT_NOFILE, &(struct rlimit){limit.rlim_max, limit.rlim_max});
}

bool server_start(const struct config *config, const struct roles *roles, const char *path,
                  server **started, struct error *error)
{
    int listener;
    if (config->worker_threads < 1 || config->worker_threads > 256)
        return FAIL(error, ERROR_OPERATOR, "%s: [worker] threads must be from 1 to 256",
                    config->path);
    if (FCGX_Init() != 0)
        return FAIL(error, ERROR_BUG, "libfcgi cannot start");
    allow_all_descriptors();
    TRY(listener_open(path, &listener, error));
    tally_start(path);

    OWNED(server) running = allocate(1, sizeof *running);
    running->config = config;
    running->roles = roles;
    running->listener = listener;
    pthread_mutex_init(&running->mutex, NULL);
    running->sharers = lobby_new((size_t)config->worker_threads, config->worker_batch_wait_ms);
    running->stopping = eventfd(0, EFD_CLOEXEC);
    running->reminder = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC);
    running->events = epoll_create1(EPOLL_CLOEXEC);
    running->threads = allocate((size_t)config->worker_threads, sizeof *running->threads);
    struct epoll_event stop = {.events = EPOLLIN, .data.ptr = &running->stopping};
    if (fcntl(listener, F_SETFL, O_NONBLOCK) != 0 || running->reminder < 0 ||
        epoll_ctl(running->events, EPOLL_CTL_ADD, running->stopping, &stop) != 0)
        return FAIL_ERRNO(error, ERROR_TEMPORARY, "cannot watch %s", path);
    watch(running, EPOLL_CTL_ADD, listener, &running->listener, EPOLLIN);
    watch(running, EPOLL_CTL_ADD, running->reminder, &running->reminder, 0);
    for (; running->thread_count < (size_t)config->worker_threads; running->thread_count++) {
        errno = pthread_create(&running->threads[running->thread_count], NULL, serve, running);
        if (errno)
            return FAIL_ERRNO(error, ERROR_TEMPORARY, "cannot start a thread");
    }
    *started = TAKE(running);
    return true;
}

/* Returns false if there was no connection left. */
static bool drain(server *running, struct context *context)
{
    while (accept_connection(running))
        continue;
    TRY(!LIST_EMPTY(&running->connections));
    for (struct connection *each = LIST_FIRST(&running->connections); each;
         each = LIST_NEXT(each, link))
        shutdown(each->request.fastcgi.ipcFd, SHUT_RD);
    while (!LIST_EMPTY(&running->connections)) {
        serve_connection(running, context, LIST_FIRST(&running->connections));
        serve_lobby(running, context);
    }
    return true;
}

void server_stop(server *running)
{
    eventfd_write(running->stopping, 1);
    for (size_t i = 0; i < running->thread_count; i++)
        pthread_join(running->threads[i], NULL);

    /* Once a socket is shut for reading, nginx can put nothing more on it, and moves on. */
    SCOPED(context) context = {0};
    context_open(&context, running->config, DB_REQUESTS);
    shutdown(running->listener, SHUT_RD);
    /* More than once only if the descriptors did not suffice for all that were queued. */
    while (drain(running, &context))
        continue;
    close(running->listener);
    close(running->stopping);
    close(running->reminder);
    close(running->events);
    lobby_free(running->sharers);
    pthread_mutex_destroy(&running->mutex);
    free(running->threads);
    free(running);
}
