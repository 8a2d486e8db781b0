#include "worker/lobby.h"

#include <pthread.h>

struct lobby {
    pthread_mutex_t mutex;
    int64_t patience_ms;
    size_t usual_parties;
    size_t parties[SHARING_KINDS];
    size_t count;
    size_t capacity;
    struct request *waiting[];
};

lobby *lobby_new(size_t threads, int64_t patience_ms)
{
    /* Each thread adds at most one before it takes any full party. */
    size_t capacity = SHARING_KINDS * (size_t)LOBBY_PARTY + threads;
    lobby *room = allocate(1, sizeof *room + capacity * sizeof(void *));
    pthread_mutex_init(&room->mutex, NULL);
    room->usual_parties = (threads + 3) / 4;
    room->patience_ms = patience_ms;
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
    bool fits = room->count < room->capacity;
    if (fits)
        room->waiting[room->count++] = request;
    pthread_mutex_unlock(&room->mutex);
    return fits;
}

/* The kind of the oldest request that need wait no longer. */
static enum sharing kind_due(const lobby *room)
{
    size_t alike[SHARING_KINDS] = {0};
    for (size_t i = 0; i < room->count; i++)
        alike[room->waiting[i]->sharing]++;
    for (size_t i = 0; i < room->count; i++) {
        const struct request *request = room->waiting[i];
        enum sharing kind = request->sharing;
        if (room->parties[kind] < room->usual_parties || alike[kind] >= LOBBY_PARTY ||
            (clock_elapsed() - request->start) / 1000 >= room->patience_ms)
            return kind;
    }
    return SHARE_NONE;
}

bool lobby_next(lobby *room, struct party *party)
{
    pthread_mutex_lock(&room->mutex);
    room->parties[party->kind] -= party->count > 0;
    party->kind = kind_due(room);
    party->count = 0;
    size_t left = 0;
    for (size_t i = 0; i < room->count; i++) {
        if (room->waiting[i]->sharing == party->kind && party->count < LOBBY_PARTY)
            party->requests[party->count++] = room->waiting[i];
        else
            room->waiting[left++] = room->waiting[i];
    }
    room->count = left;
    room->parties[party->kind] += party->count > 0;
    party->others_wait = left > 0;
    pthread_mutex_unlock(&room->mutex);
    return party->count > 0;
}
