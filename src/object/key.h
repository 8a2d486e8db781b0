/* Public keys, always passed as the DER of a SubjectPublicKeyInfo. */
#pragma once

#include <openssl/evp.h>

#include "base/buffer.h"
#include "base/findings.h"

DEFINE_OWNED(EVP_PKEY, EVP_PKEY_free)

/* The SHA-1 of the key's bits: RFC 5280 4.2.1.2, method 1. */
struct key_id {
    uint8_t bytes[20];
};

/* `key_id_text(&id).text` is 40 upper-case hexadecimal digits. */
struct key_id_text {
    char text[41];
};
struct key_id_text key_id_text(const struct key_id *id);
bool key_id_equal(const struct key_id *a, const struct key_id *b);

MUST_USE bool key_identify(struct bytes public_key, struct key_id *id, struct error *error);

/* Appends the SubjectPublicKeyInfo of an RSA key, given big-endian numbers. */
void key_encode_rsa(struct bytes modulus, struct bytes exponent, struct buffer *out);

/* Big-endian, and read as unsigned. */
struct rsa_numbers {
    struct bytes modulus;
    struct bytes exponent;
};
MUST_USE bool key_read_rsa(struct bytes public_key, struct rsa_numbers *numbers,
                           struct error *error);
size_t key_bit_count(struct bytes number);

/* By OpenSSL's decoders, which cost several times a verification. */
MUST_USE bool key_load(struct bytes public_key, EVP_PKEY **key, struct error *error);

/* RSASSA-PKCS1-v1_5 with SHA-256 over `data`. */
MUST_USE bool key_verify(struct bytes public_key, struct bytes data, struct bytes signature,
                         struct error *error);

/* RFC 7935 section 3: RSA, 2048 bits, exponent 65537. */
void key_lint(struct bytes public_key, struct findings *findings);
