/* What "ca create" shares with "parent add". */
#pragma once

#include "admin/call/operation.h"

#define HOLDER_OPTION \
    OPTION("holder", "HOLDER", "whose allocation at the parent it gets (default: its own handle)")

/* Puts `ca` under a CA of this installation, as the holder that the call names. */
MUST_USE bool parent_add_local(struct call *call, const struct ca *ca, const char *parent_handle,
                               struct error *error);
