/* The online side of an offline CA: taking in what it signed, and publishing that. */
#pragma once

#include "ca/core/context.h"
#include "protocol/bundle.h"
#include "store/points.h"

/* Accepts only the answer to the bundle that is out, once, and only what that asked for. */
MUST_USE bool offline_import(struct context *context, struct resource_class *class,
                             const struct bundle_response *response, struct error *error);

/* Puts the latest imported bundle into the repository, unless it is there. Needs the points lock.
 */
MUST_USE bool offline_publish(struct context *context, struct point *point, struct error *error);
