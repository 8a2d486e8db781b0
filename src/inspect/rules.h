/* Which rules apply to an inspected file, alone or under one issuer. */
#pragma once

#include "inspect/file.h"

struct inspection {
    struct arena *arena;
    bool has_time; /* always so where there is an issuer */
    time_t now;
};

/* Whether it has none of the marks of the RPKI, and `issuer`, which may be NULL, has none. */
bool inspect_is_bpki(const struct certificate *certificate, const struct certificate *issuer);

/* The profile that a lone certificate is nearest to, even if it lacks a mark of that profile. */
enum certificate_kind inspect_kind(const struct certificate *certificate);
bool inspect_is_router_key(struct bytes public_key);

/* Adds every rule that `file` breaks. `issuer` may be NULL. */
void inspect_judge(const struct inspection *inspection, const struct inspected *file,
                   const struct certificate *issuer, struct findings *findings);
