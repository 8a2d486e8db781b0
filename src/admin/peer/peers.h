/* What operators do alike to children and publishers. */
#pragma once

#include "admin/peer/setup_file.h"

#define OVERLAP_OPTION \
    OPTION("overlap", "DURATION", "how long the old anchor still works (default: 7d)")
#define MARK_FLAGS FLAG("received", "only that of its messages"), FLAG("sent", "only that of ours")

/* Accepts the anchor in the file "request". Takes OVERLAP_OPTION. */
MUST_USE bool peer_replace_identity(const struct call *call, enum setup_type type, int64_t peer_id,
                                    struct setup *request, struct error *error);

/* Takes MARK_FLAGS. */
void peer_reset_times(const struct call *call, int64_t peer_id);
