/* A payload as an intent. */
#pragma once

#include "ca/core/context.h"
#include "input/roa_payload.h"
#include "store/intents.h"

/* One ROA for each payload, as RFC 9455 advises. The arena owns what it points to. */
struct intent roa_intent(struct context *context, const struct payload *payload);
