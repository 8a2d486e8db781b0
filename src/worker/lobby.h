/*
 * Where requests that may share a transaction wait for one. They wait only while a quarter of the
 * threads are serving their kind already, so on a quiet server each goes alone and at once.
 */
#pragma once

#include "worker/request.h"

#define LOBBY_PARTY 8
#define LOBBY_REMINDER_MS 25 /* how soon is soon, when others wait */

typedef struct lobby lobby;

/* After `patience_ms`, any free thread takes a request. */
lobby *lobby_new(size_t threads, int64_t patience_ms);
void lobby_free(lobby *room);

/* The caller must go on to lobby_next(). False if it must serve the request itself. */
MUST_USE bool lobby_add(lobby *room, struct request *request);

/* Zero at first. */
struct party {
    enum sharing kind;
    struct request *requests[LOBBY_PARTY];
    size_t count;
    bool others_wait; /* so some thread must call again soon */
};

/* Says that the last party has been served, and replaces it. False if none is this thread's. */
MUST_USE bool lobby_next(lobby *room, struct party *party);
