/*
 * What a key may sign. Pure: each check reads the very bytes that would be signed, as a relying
 * party would read them. Every refusal is an ERROR_BUG, since callers check their input first.
 */
#pragma once

#include "signer/client.h"

/* `type` is an enum tbs_type, as it came from the socket. */
MUST_USE bool policy_check_tbs(const struct key_id *key, enum key_purpose purpose, uint64_t type,
                               struct bytes tbs, struct error *error);

/* What the Internet-facing roles may ask for, beyond that. */
MUST_USE bool policy_check_front(enum key_purpose purpose, uint64_t type, struct bytes tbs,
                                 struct error *error);

MUST_USE bool policy_check_message(enum key_purpose purpose, struct bytes content,
                                   time_t signing_time, bool front, struct error *error);

/* The whole object that `key` and the one-time key `ee_key` would make. */
MUST_USE bool policy_check_object(const struct key_id *key, enum key_purpose purpose,
                                  struct bytes ee_tbs, const struct key_id *ee_key,
                                  const struct signed_object_spec *spec, struct error *error);
