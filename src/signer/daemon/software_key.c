#include "signer/daemon/software_key.h"

#include <nettle/bignum.h>
#include <nettle/rsa.h>
#include <openssl/rand.h>

#include "base/digest.h"
#include "base/log.h"
#include "signer/daemon/wipe.h"

struct software_key {
    struct rsa_public_key public_half;
    struct rsa_private_key private_half;
};

/*
 * Asks OpenSSL's private generator itself. RAND_priv_bytes() would obey a module that installs an
 * engine, as SoftHSM2 does with RDRAND. Nettle offers no way to report a failure.
 */
static void private_random(void *unused, size_t size, uint8_t *out)
{
    (void)unused;
    EVP_RAND_CTX *generator = RAND_get0_private(NULL);
    if (!generator || !EVP_RAND_generate(generator, out, size, 128, 0, NULL, 0)) {
        LOG(ERROR, "stopping", "error", "OpenSSL's random generator failed");
        abort();
    }
}

bool software_key_create(software_key **created, struct modulus *modulus, struct error *error)
{
    OWNED(software_key) key = allocate(1, sizeof *key);
    rsa_public_key_init(&key->public_half);
    rsa_private_key_init(&key->private_half);
    mpz_set_ui(key->public_half.e, RSA_EXPONENT);
    bool made = rsa_generate_keypair(&key->public_half, &key->private_half, NULL, private_random,
                                     NULL, NULL, RSA_BITS, 0);
    wipe_stack();
    if (!made || mpz_sizeinbase(key->public_half.n, 2) != RSA_BITS)
        return FAIL(error, ERROR_TEMPORARY, "Nettle made no key of %d bits", RSA_BITS);
    nettle_mpz_get_str_256(sizeof modulus->bytes, modulus->bytes, key->public_half.n);
    *created = TAKE(key);
    return true;
}

bool software_key_sign(const software_key *key, struct bytes data, struct signature *signature,
                       struct error *error)
{
    struct sha256 hash = sha256_of(data);
    mpz_t number;
    mpz_init(number);
    bool made = rsa_sha256_sign_digest_tr(&key->public_half, &key->private_half, NULL,
                                          private_random, hash.bytes, number);
    wipe_stack();
    if (made)
        nettle_mpz_get_str_256(sizeof signature->bytes, signature->bytes, number);
    mpz_clear(number);
    return made || FAIL(error, ERROR_TEMPORARY, "Nettle made no signature");
}

void software_key_free(software_key *key)
{
    rsa_private_key_clear(&key->private_half);
    rsa_public_key_clear(&key->public_half);
    free(key);
}
