/* Trust anchors: self-signed classes. */
#pragma once

#include "ca/core/context.h"
#include "store/cas.h"
#include "store/certificates.h"
#include "store/keys.h"

#define JOB_ANCHOR "anchor"

/* An offline one gets its key and certificate at its first ceremony. */
MUST_USE bool trust_anchor_create(struct context *context, const struct ca *ca,
                                  const struct resource_set *resources, bool offline,
                                  struct error *error);

/* The job: re-issues the certificate when its term steps or its resources change. */
MUST_USE bool trust_anchor_renew(struct context *context, int64_t class_id, time_t *next,
                                 struct error *error);

/* Makes a self-signed certificate the key's current one. */
MUST_USE bool trust_anchor_record(struct context *context, struct ca_key *key,
                                  struct issuance *issued, struct error *error);

/* Appends the TAL. */
MUST_USE bool trust_anchor_locator(struct context *context, const struct ca *ca, struct buffer *tal,
                                   struct error *error);
