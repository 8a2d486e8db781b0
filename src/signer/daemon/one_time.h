/* The key of one signed object's EE certificate (RFC 6487 section 3), in software or the token. */
#pragma once

#include "signer/daemon/rsa.h"
#include "signer/daemon/token.h"

typedef struct one_time_key one_time_key;

/* In `home`, which is borrowed, or in software if that is NULL. */
MUST_USE bool one_time_key_create(token *home, enum token_access access, one_time_key **created,
                                  struct error *error);

/* Wipes or destroys the key. */
void one_time_key_free(one_time_key *key);
DEFINE_OWNED(one_time_key, one_time_key_free)

const struct modulus *one_time_key_modulus(const one_time_key *key);

/* Whether the key went with a login that has ended. */
bool one_time_key_is_lost(const one_time_key *key);

/* The signature has been verified. Takes the key, and frees it whatever the outcome. */
MUST_USE bool one_time_key_spend(one_time_key *spent, struct bytes data,
                                 struct signature *signature, struct error *error);
