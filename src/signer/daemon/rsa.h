/* The one kind of key that the signer has: RSA-2048 with exponent 65537 (RFC 7935). */
#pragma once

#include "object/key.h"

#define RSA_BITS 2048
#define RSA_EXPONENT 65537

/* All that differs between two public keys. Big-endian. */
struct modulus {
    uint8_t bytes[RSA_BITS / 8];
};

struct signature {
    uint8_t bytes[RSA_BITS / 8];
};

/* Appends the SubjectPublicKeyInfo. */
void modulus_encode(const struct modulus *modulus, struct buffer *public_key);
MUST_USE bool modulus_identify(const struct modulus *modulus, struct key_id *id,
                               struct error *error);

/* A faulty signature can give the private key away, so none leaves unchecked. ERROR_TEMPORARY. */
MUST_USE bool modulus_verify(const struct modulus *modulus, struct bytes data,
                             const struct signature *signature, struct error *error);
