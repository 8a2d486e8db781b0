#include "worker/server.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "base/listener.h"
#include "worker/lobby.h"
#include "worker/tally.h"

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
    /* libfcgi calls select() on a connection as it closes it, which bounds the descriptor. */
    _Atomic(struct request *) connections[FD_SETSIZE];
};

/* Each descriptor wakes one thread, and no other until it is watched again. */
static void watch(server *running, int operation, int fd, uint32_t events)
{
    struct epoll_event event = {.events = events | EPOLLONESHOT, .data.fd = fd};
    if (epoll_ctl(running->events, operation, fd, &event) != 0)
        out_of_memory();
}

static bool accept_connection(server *running)
{
    int fd = accept4(running->listener, NULL, NULL, SOCK_CLOEXEC);
    if (fd < 0) {
        if (errno == EMFILE || errno == ENFILE)
            clock_sleep(10000);
        return false;
    }
    if (fd >= FD_SETSIZE) {
        close(fd);
        return true;
    }
    /* nginx has the whole request before it connects, so a longer silence means that it is stuck.
     */
    const struct timeval patience = {10, 0};
    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);

    /* With no listening socket of its own, FCGX_Accept_r() reads from this connection or fails. */
    struct request *connection = allocate(1, sizeof *connection);
    FCGX_InitRequest(&connection->fastcgi, -1, 0);
    connection->fastcgi.ipcFd = fd;
    connection->fastcgi.keepConnection = 1;
    running->connections[fd] = connection;
    watch(running, EPOLL_CTL_ADD, fd, EPOLLIN);
    return true;
}

/* A connection whose request still waits can be written to, and so wakes a thread at once. */
static void give_back(server *running, struct request *connection)
{
    int fd = connection->fastcgi.ipcFd;
    uint32_t events = connection->is_waiting ? EPOLLOUT : EPOLLIN;
    if (fd < 0) {
        free(connection);
        return;
    }
    running->connections[fd] = connection;
    watch(running, EPOLL_CTL_MOD, fd, events);
}

static void serve_connection(server *running, struct context *context, int fd)
{
    /* The slot is emptied first: once libfcgi closes the descriptor, another thread may reuse it.
     */
    struct request *connection = atomic_exchange(&running->connections[fd], NULL);
    char byte;
    if (!connection->is_waiting && recv(fd, &byte, 1, MSG_PEEK | MSG_DONTWAIT) <= 0) {
        close(fd);
        free(connection);
        return;
    }
    if (!connection->is_waiting && FCGX_Accept_r(&connection->fastcgi) == 0) {
        request_read(running->roles, connection);
        if (connection->sharing && lobby_add(running->sharers, connection))
            return;
    }
    if (connection->is_waiting)
        request_serve(context, connection);
    give_back(running, connection);
}

static bool next_party(server *running, struct party *party)
{
    static const struct itimerspec soon = {.it_value.tv_nsec = LOBBY_PATIENCE_MS * 1000000L / 2};
    bool found = lobby_next(running->sharers, party);
    if (party->others_wait && !atomic_exchange(&running->is_reminder_set, true)) {
        timerfd_settime(running->reminder, 0, &soon, NULL);
        watch(running, EPOLL_CTL_MOD, running->reminder, EPOLLIN);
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
        if (event.data.fd == running->stopping)
            return NULL;
        if (event.data.fd == running->reminder) {
            running->is_reminder_set = false;
        } else if (event.data.fd == running->listener) {
            accept_connection(running);
            watch(running, EPOLL_CTL_MOD, running->listener, EPOLLIN);
        } else {
            serve_connection(running, &context, event.data.fd);
        }
    }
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
    TRY(listener_open(path, &listener, error));
    tally_start(path);

    OWNED(server) running = allocate(1, sizeof *running);
    running->config = config;
    running->roles = roles;
    running->listener = listener;
    running->sharers = lobby_new((size_t)config->worker_threads);
    running->stopping = eventfd(0, EFD_CLOEXEC);
    running->reminder = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC);
    running->events = epoll_create1(EPOLL_CLOEXEC);
    running->threads = allocate((size_t)config->worker_threads, sizeof *running->threads);
    struct epoll_event stop = {.events = EPOLLIN, .data.fd = running->stopping};
    if (fcntl(listener, F_SETFL, O_NONBLOCK) != 0 || running->reminder < 0 ||
        epoll_ctl(running->events, EPOLL_CTL_ADD, running->stopping, &stop) != 0)
        return FAIL_ERRNO(error, ERROR_TEMPORARY, "cannot watch %s", path);
    watch(running, EPOLL_CTL_ADD, listener, EPOLLIN);
    watch(running, EPOLL_CTL_ADD, running->reminder, 0);
    for (; running->thread_count < (size_t)config->worker_threads; running->thread_count++) {
        errno = pthread_create(&running->threads[running->thread_count], NULL, serve, running);
        if (errno)
            return FAIL_ERRNO(error, ERROR_TEMPORARY, "cannot start a thread");
    }
    *started = TAKE(running);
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
    while (accept_connection(running))
        continue;
    close(running->listener);
    for (int fd = 0; fd < FD_SETSIZE; fd++) {
        if (running->connections[fd])
            shutdown(fd, SHUT_RD);
    }
    for (int fd = 0; fd < FD_SETSIZE; fd++) {
        while (running->connections[fd]) {
            serve_connection(running, &context, fd);
            serve_lobby(running, &context);
        }
    }
    close(running->stopping);
    close(running->reminder);
    close(running->events);
    lobby_free(running->sharers);
    free(running->threads);
    free(running);
}
