#include "worker/server.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/listener.h"
#include "worker/request.h"
#include "worker/tally.h"

struct server {
    const struct config *config;
    const struct roles *roles;
    int listener;
    int stopping; /* readable once the server is to stop */
    int events;
    pthread_t *threads;
    size_t thread_count;
    /* libfcgi calls select() on a connection as it closes it, which bounds the descriptor. */
    _Atomic(FCGX_Request *) connections[FD_SETSIZE];
};

/* Each descriptor wakes one thread, and no other until it is watched again. */
static void watch(server *running, int operation, int fd)
{
    struct epoll_event event = {.events = EPOLLIN | EPOLLONESHOT, .data.fd = fd};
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
    FCGX_Request *connection = allocate(1, sizeof *connection);
    FCGX_InitRequest(connection, -1, 0);
    connection->ipcFd = fd;
    connection->keepConnection = 1;
    running->connections[fd] = connection;
    watch(running, EPOLL_CTL_ADD, fd);
    return true;
}

static void serve_connection(server *running, struct context *context, int fd)
{
    /* The slot is emptied first: once libfcgi closes the descriptor, another thread may reuse it.
     */
    FCGX_Request *connection = atomic_exchange(&running->connections[fd], NULL);
    char byte;
    if (recv(fd, &byte, 1, MSG_PEEK | MSG_DONTWAIT) <= 0) {
        close(fd);
        free(connection);
        return;
    }
    if (FCGX_Accept_r(connection) == 0) {
        if (!request_serve(context, running->roles, connection))
            connection->keepConnection = 0;
        FCGX_Finish_r(connection);
    }
    if (connection->ipcFd < 0) {
        free(connection);
        return;
    }
    running->connections[fd] = connection;
    watch(running, EPOLL_CTL_MOD, fd);
}

static void *serve(void *argument)
{
    server *running = argument;
    SCOPED(context) context = {0};
    context_open(&context, running->config, DB_REQUESTS);
    for (;;) {
        struct epoll_event event;
        if (epoll_wait(running->events, &event, 1, -1) != 1)
            continue;
        if (event.data.fd == running->stopping)
            return NULL;
        if (event.data.fd == running->listener) {
            accept_connection(running);
            watch(running, EPOLL_CTL_MOD, running->listener);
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
    running->stopping = eventfd(0, EFD_CLOEXEC);
    running->events = epoll_create1(EPOLL_CLOEXEC);
    running->threads = allocate((size_t)config->worker_threads, sizeof *running->threads);
    struct epoll_event stop = {.events = EPOLLIN, .data.fd = running->stopping};
    if (fcntl(listener, F_SETFL, O_NONBLOCK) != 0 ||
        epoll_ctl(running->events, EPOLL_CTL_ADD, running->stopping, &stop) != 0)
        return FAIL_ERRNO(error, ERROR_TEMPORARY, "cannot watch %s", path);
    watch(running, EPOLL_CTL_ADD, listener);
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
        while (running->connections[fd])
            serve_connection(running, &context, fd);
    }
    close(running->stopping);
    close(running->events);
    free(running->threads);
    free(running);
}
