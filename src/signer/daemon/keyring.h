/* The lasting keys, by identifier, whichever signer on this token made them. */
#pragma once

#include "signer/daemon/token.h"
#include "signer/daemon/token_key.h"

typedef struct keyring keyring;

/* Borrows `shared`. */
keyring *keyring_new(token *shared);
void keyring_free(keyring *ring);
DEFINE_OWNED(keyring, keyring_free)

MUST_USE bool keyring_create(keyring *ring, enum key_purpose purpose, struct token_key *key,
                             struct error *error);
MUST_USE bool keyring_destroy(keyring *ring, const struct key_id *id, struct error *error);
MUST_USE bool keyring_find(keyring *ring, const struct key_id *id, struct token_key *key,
                           struct error *error);

/* `key` is from keyring_find(). The signature has been verified. */
MUST_USE bool keyring_sign(keyring *ring, const struct token_key *key, struct bytes data,
                           struct signature *signature, struct error *error);
