#include "signer/daemon/server.h"

#include <errno.h>
#include <poll.h>
#include <sys/socket.h>

#include "base/clock.h"
#include "base/file.h"
#include "base/limits.h"
#include "base/log.h"
#include "base/service_manager.h"
#include "signer/daemon/wait.h"
#include "signer/wire.h"

/* Requests above this size share a budget of bytes, and wait for their part of it. */
#define SMALL_REQUEST (64 * KIB)
#define LARGE_REQUEST_BUDGET (2 * LIMIT_SIGNER_FRAME)

/* A connection may lose its place to a new one once it has been quiet for this long. */
#define QUIET_ENOUGH (100 * MILLISECOND)
#define NOT_QUIET INT64_MAX

struct connection {
    struct server *server;
    pthread_t thread;
    bool has_thread;
    struct descriptor socket; /* closed by the thread, with the mutex held, as it ends */
    _Atomic int64_t quiet_since;
};

struct server {
    struct service *service;
    const struct door *door;
    struct connection *connections;
    size_t capacity;

    pthread_mutex_t mutex;
    pthread_cond_t connection_ended;
    pthread_cond_t budget_returned;
    size_t budget;
};

static bool draw_budget(struct server *server, size_t size, int64_t deadline)
{
    if (size <= SMALL_REQUEST)
        return true;
    SCOPED(hold) held = hold(&server->mutex);
    while (server->budget < size)
        TRY(wait_until(&server->budget_returned, &server->mutex, deadline));
    server->budget -= size;
    return true;
}

static void return_budget(struct server *server, size_t size)
{
    if (size <= SMALL_REQUEST)
        return;
    SCOPED(hold) held = hold(&server->mutex);
    server->budget += size;
    pthread_cond_broadcast(&server->budget_returned);
}

static int64_t deadline_of(const struct server *server)
{
    return clock_elapsed() + server->service->config->signer_timeout * SECOND;
}

/* Logs errno as the cause. The client sees only that the connection has closed. */
static bool give_up(const char *step)
{
    struct error error;
    error_set_errno(&error, ERROR_TEMPORARY, "%s", step);
    LOG(WARNING, "connection closed", "error", error.text);
    return false;
}

static bool answer(struct connection *connection, struct caller *caller, size_t size)
{
    SCOPED(buffer) request = {0};
    SCOPED(buffer) reply = {0};
    int fd = connection->socket.fd;
    if (!wire_receive_body(fd, size, &request, deadline_of(connection->server)))
        return give_up("cannot read a request");
    connection->quiet_since = NOT_QUIET;
    service_answer(caller, buffer_bytes(&request), &reply);
    if (!wire_send(fd, buffer_bytes(&reply), deadline_of(connection->server)))
        return give_up("cannot send an answer");
    connection->quiet_since = clock_elapsed();
    return true;
}

static void turn_away(struct connection *connection, const struct error *error)
{
    SCOPED(buffer) reply = {0};
    wire_write_error(error, &reply);
    bool told =
        wire_send(connection->socket.fd, buffer_bytes(&reply), deadline_of(connection->server));
    LOG(WARNING, "connection closed", "error", error->text, "client", told ? NULL : "gone");
}

static void refuse_size(struct connection *connection, size_t size)
{
    struct error error;
    error_set(&error, ERROR_BUG, "a request of %zu bytes is larger than the limit of %zu", size,
              LIMIT_SIGNER_FRAME);
    turn_away(connection, &error);
}

static bool serve_request(struct connection *connection, struct caller *caller)
{
    struct server *server = connection->server;
    size_t size = 0;
    if (!wire_receive_size(connection->socket.fd, &size, INT64_MAX)) {
        if (errno == EMSGSIZE)
            refuse_size(connection, size);
        return false;
    }
    if (!draw_budget(server, size, deadline_of(server))) {
        errno = ETIMEDOUT;
        return give_up("cannot find memory for a large request");
    }
    bool answered = answer(connection, caller, size);
    return_budget(server, size);
    return answered;
}

static void *serve(void *context)
{
    struct connection *connection = context;
    struct server *server = connection->server;
    struct caller caller = {.service = server->service, .front = server->door->is_front};
    struct error error;
    bool admitted = door_admits(server->door, connection->socket.fd, &error);
    if (!admitted)
        turn_away(connection, &error);
    while (admitted && serve_request(connection, &caller))
        continue;
    caller_free(&caller);

    SCOPED(hold) held = hold(&server->mutex);
    descriptor_free(&connection->socket);
    pthread_cond_signal(&server->connection_ended);
    return NULL;
}

/* The client's next request fails to leave, and it connects again. One that has left is served. */
static void dismiss(struct connection *connection)
{
    connection->quiet_since = NOT_QUIET;
    (void)shutdown(connection->socket.fd, SHUT_RD);
}

/* If every place is taken, dismisses the quietest connection, waits a moment and returns NULL. */
static struct connection *find_place(struct server *server)
{
    SCOPED(hold) held = hold(&server->mutex);
    struct connection *place = NULL;
    struct connection *quietest = &server->connections[0];
    for (size_t i = 0; i < server->capacity; i++) {
        struct connection *connection = &server->connections[i];
        if (connection->socket.fd < 0) {
            if (TAKE(connection->has_thread))
                pthread_join(connection->thread, NULL);
            place = connection;
        } else if (connection->quiet_since < quietest->quiet_since) {
            quietest = connection;
        }
    }
    if (!place) {
        int64_t now = clock_elapsed();
        if (quietest->quiet_since <= now - QUIET_ENOUGH)
            dismiss(quietest);
        wait_until(&server->connection_ended, &server->mutex, now + QUIET_ENOUGH);
    }
    return place;
}

static bool admit(struct connection *place, int listener, struct error *error)
{
    place->socket.fd = accept4(listener, NULL, NULL, SOCK_CLOEXEC);
    if (place->socket.fd < 0)
        return FAIL_ERRNO(error, ERROR_TEMPORARY, "accept");
    place->quiet_since = clock_elapsed();
    errno = pthread_create(&place->thread, NULL, serve, place);
    place->has_thread = errno == 0;
    if (!place->has_thread) {
        error_set_errno(error, ERROR_TEMPORARY, "cannot start a thread");
        descriptor_free(&place->socket);
    }
    return place->has_thread;
}

static void accept_until_stopped(struct server *server, int listener, int stop)
{
    for (;;) {
        struct pollfd watched[] = {{stop, POLLIN, 0}, {listener, POLLIN, 0}};
        if (poll(watched, COUNT(watched), -1) <= 0)
            continue;
        if (watched[0].revents)
            return;
        struct connection *place = find_place(server);
        struct error error;
        if (place && !admit(place, listener, &error)) {
            LOG(ERROR, "cannot take a connection", "error", error.text);
            clock_sleep(QUIET_ENOUGH);
        }
    }
}

static void drain(struct server *server)
{
    pthread_mutex_lock(&server->mutex);
    for (size_t i = 0; i < server->capacity; i++) {
        if (server->connections[i].socket.fd >= 0)
            dismiss(&server->connections[i]);
    }
    pthread_mutex_unlock(&server->mutex);
    LOG(INFO, "stopping", "socket", server->service->config->signer_socket);
    for (size_t i = 0; i < server->capacity; i++) {
        if (server->connections[i].has_thread)
            pthread_join(server->connections[i].thread, NULL);
    }
}

void server_run(struct service *service, const struct door *door, int stop)
{
    int listener = door->listener.fd;
    struct server server = {
        .service = service,
        .door = door,
        .capacity = (size_t)service->config->signer_connections,
        .mutex = PTHREAD_MUTEX_INITIALIZER,
        .connection_ended = PTHREAD_COND_INITIALIZER,
        .budget_returned = PTHREAD_COND_INITIALIZER,
        .budget = LARGE_REQUEST_BUDGET,
    };
    server.connections = allocate(server.capacity, sizeof *server.connections);
    for (size_t i = 0; i < server.capacity; i++)
        server.connections[i] = (struct connection){.server = &server, .socket = {-1}};

    accept_until_stopped(&server, listener, stop);
    if (!door->is_front)
        service_manager_stopping();
    (void)shutdown(listener, SHUT_RD); /* connect() now fails, so a successor may take the path */
    drain(&server);
    free(server.connections);
}
