/* One-time keys in the signer's own memory, by Nettle, whose generator is the fastest at hand. */
#pragma once

#include "signer/daemon/rsa.h"

typedef struct software_key software_key;

MUST_USE bool software_key_create(software_key **created, struct modulus *modulus,
                                  struct error *error);

/* RSASSA-PKCS1-v1_5 with SHA-256 over `data`. */
MUST_USE bool software_key_sign(const software_key *key, struct bytes data,
                                struct signature *signature, struct error *error);

/* Wipes the key, provided that wipe_set_up() was called. */
void software_key_free(software_key *key);
DEFINE_OWNED(software_key, software_key_free)
