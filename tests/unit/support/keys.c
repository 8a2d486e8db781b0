#include "support/keys.h"

#include <openssl/rsa.h>
#include <openssl/x509.h>

#include "support/unit.h"

static struct slot {
    struct test_key key;
    struct buffer public_key;
    struct buffer name;
} slots[TEST_KEY_COUNT];

static void generate(struct slot *slot)
{
    EVP_PKEY_CTX *context = NEED(EVP_PKEY_CTX_new_from_name(NULL, "RSA", NULL));
    assert_int_equal(EVP_PKEY_keygen_init(context), 1);
    assert_int_equal(EVP_PKEY_CTX_set_rsa_keygen_bits(context, 2048), 1);
    /* Three primes are found sooner than two, and the public key looks the same. */
    assert_int_equal(EVP_PKEY_CTX_set_rsa_keygen_primes(context, 3), 1);
    assert_int_equal(EVP_PKEY_generate(context, &slot->key.pair), 1);
    EVP_PKEY_CTX_free(context);

    int size = i2d_PUBKEY(slot->key.pair, NULL);
    assert_true(size > 0);
    uint8_t *cursor = buffer_extend(&slot->public_key, (size_t)size);
    assert_int_equal(i2d_PUBKEY(slot->key.pair, &cursor), size);
    slot->key.public_key = buffer_bytes(&slot->public_key);

    struct error error;
    assert_ok(key_identify(slot->key.public_key, &slot->key.id, &error));
    x509_name_of_key(&slot->key.id, &slot->name);
    slot->key.name = buffer_bytes(&slot->name);
}

const struct test_key *test_key(size_t index)
{
    assert_true(index < TEST_KEY_COUNT);
    if (!slots[index].key.pair)
        generate(&slots[index]);
    return &slots[index].key;
}

struct issuer test_key_issuer(const struct test_key *key)
{
    return (struct issuer){
        .key_id = key->id,
        .name = key->name,
        .certificate_uri = "rsync://example.net/repository/issuer.cer",
        .crl_uri = "rsync://example.net/repository/issuer/issuer.crl",
    };
}

void test_key_sign(const struct test_key *key, struct bytes data, struct buffer *signature)
{
    size_t size = (size_t)EVP_PKEY_get_size(key->pair);
    uint8_t *out = buffer_extend(signature, size);
    EVP_MD_CTX *context = NEED(EVP_MD_CTX_new());
    assert_int_equal(EVP_DigestSignInit(context, NULL, EVP_sha256(), NULL, key->pair), 1);
    assert_int_equal(EVP_DigestSign(context, out, &size, data.data, data.size), 1);
    EVP_MD_CTX_free(context);
}

void test_key_assemble(const struct test_key *key, struct bytes tbs, struct buffer *der)
{
    SCOPED(buffer) signature = {0};
    test_key_sign(key, tbs, &signature);
    x509_assemble(tbs, buffer_bytes(&signature), der);
}
