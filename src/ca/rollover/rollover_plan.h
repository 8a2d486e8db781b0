/* RFC 6489 as a state machine: what a class's keys should do next. Pure. */
#pragma once

#include <stdbool.h>
#include <time.h>

struct rollover_state {
    time_t interval; /* 0 if the CA rolls by command only */
    struct {
        bool exists;
        bool certified;
        time_t since;
    } active;
    struct {
        bool exists;
        bool certified;      /* for all that the active key holds */
        time_t published_at; /* 0 until it has a manifest */
        time_t wait;
        bool emergency;
    } staged;
    struct {
        bool exists;
        bool empty; /* its published manifest lists only its CRL */
        bool released;
        time_t since;
        time_t wait;
    } retiring;
};

enum rollover_step {
    ROLLOVER_IDLE,
    ROLLOVER_START,
    ROLLOVER_ACTIVATE,
    ROLLOVER_FINISH,
};

struct rollover_plan {
    enum rollover_step step;
    const char *obstacle; /* what it waits for other than time, or NULL */
    time_t at;            /* when it may be taken, once there is no obstacle */
};

struct rollover_plan rollover_plan(const struct rollover_state *state);
