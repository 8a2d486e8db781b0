/* Which CAs must keep their changes back so that the repository stays consistent. Pure. */
#pragma once

#include "store/changes.h"

struct linked_ca {
    int64_t ca_id;
    bool held;            /* publishes no change, but keeps its manifests fresh */
    bool braked;          /* publishes all but what takes resources from its children */
    struct bytes doubted; /* the ids of keys, end to end, whose changes wait for a repair */
    bool broken;          /* held, and signs nothing */
    bool offline;         /* its manifest is already signed, so it publishes all or nothing */
    const char *reason;
};

/* `members` ascend by id, and include both ends of every link. NULL if there is none. */
struct linked_ca *hold_back_find(struct linked_ca *members, size_t count, int64_t ca_id);

/*
 * A CA's new certificate and what it issued under it appear together, or not at all. So a held CA
 * keeps its old certificate, and holds each child whose new certificate it has. If its parent's own
 * certificate is changing too, the old one may not fit inside that, so the parent is held as well.
 */
void hold_back_spread(struct linked_ca *members, size_t count, const struct link *links,
                      size_t link_count);
