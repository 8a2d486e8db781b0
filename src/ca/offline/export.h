/* The online side of an offline CA: working out the next bundle, and sending it. */
#pragma once

#include "ca/core/context.h"
#include "protocol/bundle.h"
#include "store/cas.h"
#include "store/keys.h"

/* The CA's offline class; a refusal if it has none. */
MUST_USE bool offline_class(struct context *context, const struct ca *ca,
                            struct resource_class *class, struct error *error);

/* Has each remote child in the class checked and repaired, as publication would for an online one.
 */
MUST_USE bool offline_check(struct context *context, const struct resource_class *class,
                            struct error *error);

/* The queue is not stored: it is all that differs between the records and what was last signed. */
MUST_USE bool offline_plan(struct context *context, const struct ca *ca,
                           const struct resource_class *class, struct bundle *bundle,
                           struct error *error);

/* Records the planned bundle as the one that is out, and appends it as a signed message. */
MUST_USE bool offline_export(struct context *context, const struct resource_class *class,
                             const struct bundle *bundle, struct buffer *message,
                             struct error *error);
