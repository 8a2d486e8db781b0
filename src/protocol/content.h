/* What a BPKI message key may sign. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

/* Whether `xml` is a valid message of one of the protocols that Hawser speaks, and a server's. */
MUST_USE bool content_check(struct bytes xml, bool *is_reply, struct error *error);
