#include "base/digest.h"

#include <openssl/rand.h>
#include <pthread.h>
#include <stdio.h>

static pthread_once_t fetched = PTHREAD_ONCE_INIT;
static EVP_MD *sha256;
static EVP_MD *sha1;

static void fetch(void)
{
    sha256 = NEED(EVP_MD_fetch(NULL, "SHA2-256", NULL));
    sha1 = NEED(EVP_MD_fetch(NULL, "SHA1", NULL));
}

const EVP_MD *sha256_algorithm(void)
{
    pthread_once(&fetched, fetch);
    return sha256;
}

const EVP_MD *sha1_algorithm(void)
{
    pthread_once(&fetched, fetch);
    return sha1;
}

struct sha256 sha256_of(struct bytes bytes)
{
    struct sha256 hash;
    NEED(EVP_Digest(bytes.data, bytes.size, hash.bytes, NULL, sha256_algorithm(), NULL));
    return hash;
}

void random_fill(uint8_t *out, size_t size)
{
    if (RAND_bytes_ex(NULL, out, size, 0) != 1) {
        (void)fputs("hawser: the random generator failed\n", stderr);
        abort();
    }
}
