/* Where a resource key publishes: here or at another server. A key keeps its place for life. */
#pragma once

#include "ca/core/context.h"
#include "store/keys.h"

/* Fills in a new key's repository_uri, notification_uri and remote_repository_id. */
MUST_USE bool key_location_choose(struct context *context, const struct resource_class *class,
                                  struct ca_key *key, struct error *error);

/* Whether the key is where a new key of its class would go. */
MUST_USE bool key_location_is_chosen(struct context *context, const struct resource_class *class,
                                     const struct ca_key *key, bool *chosen, struct error *error);

/*
 * Whether validators can fetch all that the key has published so far. If that is at another server,
 * moves `*since`, unless it is NULL, up to when they could first fetch any of it.
 */
MUST_USE bool key_location_is_delivered(struct context *context, const struct ca_key *key,
                                        bool *delivered, time_t *since, struct error *error);

/*
 * In a move the old key keeps its objects until it is released, since validators fetch the two
 * places at different times. If these keys are such a pair, sets `*done` to whether the new place
 * has a successor for each object, and moves `*since` up to when it first had any.
 */
MUST_USE bool key_location_check_handover(struct context *context, const struct ca_key *former,
                                          const struct ca_key *successor, bool *done, time_t *since,
                                          struct error *error);
