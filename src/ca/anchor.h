/* Trust anchors: self-signed classes. */
#pragma once

#include "ca/context.h"
#include "store/cas.h"

#define JOB_ANCHOR "anchor"

MUST_USE bool anchor_create(struct context *context, const struct ca *ca,
                            const struct resource_set *resources, struct error *error);

/* The job: re-issues the certificate when its term steps or its resources change. */
MUST_USE bool anchor_renew(struct context *context, int64_t class_id, time_t *next,
                           struct error *error);

/* Appends the TAL. */
MUST_USE bool anchor_locator(struct context *context, const struct ca *ca, struct buffer *tal,
                             struct error *error);
