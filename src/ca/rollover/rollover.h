/* Key rollover (RFC 6489): reading a class's keys, and taking the steps. All state is in the rows.
 */
#pragma once

#include "ca/core/context.h"
#include "ca/rollover/rollover_plan.h"
#include "store/keys.h"

/* The arena owns it. A key that the class lacks is NULL. */
struct rollover {
    struct resource_class class;
    int64_t child_id; /* under a local parent */
    struct ca_key *keys;
    size_t key_count;
    struct ca_key *active;
    struct ca_key *staged;
    struct ca_key *retiring;
    struct rollover_plan plan;
};

/* Taking a step needs the lock. */
MUST_USE bool rollover_read(struct context *context, int64_t class_id, bool lock,
                            struct rollover *rollover, struct error *error);

/* Stages a new key for `staging` seconds. In an emergency, a key already staged is used. */
MUST_USE bool rollover_start(struct context *context, struct rollover *rollover, time_t staging,
                             bool emergency, struct error *error);

/* Retires the staged key, which has issued nothing, and has the parent revoke it. */
MUST_USE bool rollover_abandon(struct context *context, struct rollover *rollover,
                               struct error *error);

/* Takes the planned step, whatever its time. It must have no obstacle. */
MUST_USE bool rollover_step(struct context *context, struct rollover *rollover,
                            struct error *error);

/* The job: takes the step that is due, and destroys retired keys after `[rollover] retention`. */
MUST_USE bool rollover_advance(struct context *context, int64_t class_id, time_t *next,
                               struct error *error);
