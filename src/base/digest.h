/* Hashes and random bytes, from OpenSSL. */
#pragma once

#include <openssl/evp.h>

#include "base/buffer.h"

struct sha256 {
    uint8_t bytes[32];
};

/* Fetched once: EVP_sha256() looks the implementation up at every use. */
const EVP_MD *sha256_algorithm(void);
const EVP_MD *sha1_algorithm(void);

struct sha256 sha256_of(struct bytes bytes);

/* Aborts if the generator fails. */
void random_fill(uint8_t *out, size_t size);
