#include "ca/rollover/rollover_plan.h"

static struct rollover_plan plan_activation(const struct rollover_state *state)
{
    struct rollover_plan plan = {.step = ROLLOVER_ACTIVATE};
    if (!state->staged.certified)
        plan.obstacle = "the parent has not yet certified the new key";
    else if (state->staged.emergency)
        plan.at = 0;
    else if (!state->staged.published_at)
        plan.obstacle = "the new key is not yet published";
    else
        plan.at = state->staged.published_at + state->staged.wait;
    return plan;
}

struct rollover_plan rollover_plan(const struct rollover_state *state)
{
    if (state->staged.exists && (state->staged.emergency || !state->retiring.exists))
        return plan_activation(state);
    if (state->retiring.exists) {
        struct rollover_plan plan = {ROLLOVER_FINISH, NULL,
                                     state->retiring.since + state->retiring.wait};
        if (state->retiring.released)
            plan.obstacle = "the parent has not yet revoked the old key";
        else if (!state->retiring.empty)
            plan.obstacle = "what the old key issued is not yet all re-issued and published";
        return plan;
    }
    if (!state->interval || !state->active.exists)
        return (struct rollover_plan){.step = ROLLOVER_IDLE};
    return (struct rollover_plan){ROLLOVER_START,
                                  state->active.certified ? NULL : "the class has no certificate",
                                  state->active.since + state->interval};
}
