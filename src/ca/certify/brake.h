/* The brake: taking resources from many holders at once needs an operator's confirmation. */
#pragma once

#include "base/digest.h"
#include "ca/core/context.h"
#include "store/changes.h"

/* Whether `losers` is more than both `[brake]` thresholds allow. */
bool brake_holds(const struct config *config, int64_t losers, int64_t holders);

/* What an operator types to confirm one exact difference. */
struct brake_code {
    char text[13];
};
struct brake_code brake_code(const struct sha256 *difference);

/* Without regard to letter case. */
bool brake_code_matches(const struct brake_code *code, const char *typed);

/* What a CA's next publication would take away, unconfirmed. The arena owns it. */
struct withdrawal {
    struct loss *losses;
    size_t loss_count;
    int64_t losers;
    int64_t holders; /* counted only if there are enough losers to matter */
    bool held;
    struct brake_code code;
};

MUST_USE bool brake_examine(struct context *context, int64_t ca_id, struct withdrawal *withdrawal,
                            struct error *error);
