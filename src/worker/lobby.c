#include "worker/lobby.h"

#include <pthread.h>

struct lobby {
    pthread_mutex_t mutex;
    size_t usual_parties;
    size_t parties;
    size_t count;
    size_t capacity;
    struct request *waiting[];
};

lobby *lobby_new(size_t threads)
{
    /* Each thread adds at most one before it takes any full party. */
    size_t capacity = LOBBY_PARTY + threads;
    lobby *room = allocate(1, sizeof *room + capacity * sizeof(void *));
    pthread_mutex_init(&room->mutex, NULL);
    room->usual_parties = (threads + 3) / 4;
    room->capacity = capacity;
    return room;
}

void lobby_free(lobby *room)
{
    pthread_mutex_destroy(&room->mutex);
    free(room);
}

bool lobby_add(lobby *room, struct request *request)
{
    pthread_mutex_lock(&room->mutex);
    bool fits = room->count < room->capacity &&
                (room->count == 0 || room->waiting[0]->route == request->route);
    if (fits)
        room->waiting[room->count++] = request;
    pthread_mutex_unlock(&room->mutex);
    return fits;
}

static bool is_due(const lobby *room)
{
    return room->count > 0 &&
           (room->parties < room->usual_parties || room->count >= LOBBY_PARTY ||
            (clock_elapsed() - room->waiting[0]->start) / 1000 >= LOBBY_PATIENCE_MS);
}

bool lobby_next(lobby *room, struct party *party)
{
    pthread_mutex_lock(&room->mutex);
    room->parties -= party->count > 0;
    party->count = !is_due(room) ? 0 : room->count < LOBBY_PARTY ? room->count : LOBBY_PARTY;
    room->parties += party->count > 0;
    room->count -= party->count;
    memcpy(party->requests, room->waiting, party->count * sizeof(void *));
    memmove(room->waiting, room->waiting + party->count, room->count * sizeof(void *));
    party->others_wait = room->count > 0;
    pthread_mutex_unlock(&room->mutex);
    return party->count > 0;
}
