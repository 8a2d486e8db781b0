/* RSA-2048 keys in software, for tests that must sign. */
#pragma once

#include "object/x509.h"

#define TEST_KEY_COUNT 8

struct test_key {
    EVP_PKEY *pair;
    struct bytes public_key;
    struct key_id id;
    struct bytes name; /* x509_name_of_key() */
};

/* Made on first use, and kept until the program ends. */
const struct test_key *test_key(size_t index);

/* With URIs under rsync://example.net/repository/. */
struct issuer test_key_issuer(const struct test_key *key);

/* Appends the RSASSA-PKCS1-v1_5 signature with SHA-256. */
void test_key_sign(const struct test_key *key, struct bytes data, struct buffer *signature);

/* Signs `tbs` and appends the whole certificate, CRL or CSR. */
void test_key_assemble(const struct test_key *key, struct bytes tbs, struct buffer *der);
