#include "object/key.h"

#include <nettle/bignum.h>
#include <nettle/rsa.h>
#include <openssl/err.h>
#include <openssl/x509.h>

#include "base/digest.h"
#include "base/encoding.h"
#include "object/der.h"

#define MODULUS_BITS 2048

/* These cap the cost of a verification. */
#define MOST_MODULUS_BITS 16384
#define MOST_EXPONENT_BITS 64

struct key_id_text key_id_text(const struct key_id *id)
{
    SCOPED(buffer) digits = {0};
    hex_encode(BYTES_OF(id->bytes), &digits);
    struct key_id_text text;
    memcpy(text.text, digits.data, sizeof text.text);
    return text;
}

bool key_id_equal(const struct key_id *a, const struct key_id *b)
{
    return memcmp(a->bytes, b->bytes, sizeof a->bytes) == 0;
}

struct key_info {
    struct der_item algorithm;
    struct bytes parameters;
    struct bytes bits;
};

static bool split(struct bytes public_key, struct key_info *key, struct error *error)
{
    struct der_item info;
    struct der_item identifier;
    struct der_item bits;
    if (!der_take(&public_key, DER_SEQUENCE, &info) || public_key.size > 0 ||
        !der_take(&info.content, DER_SEQUENCE, &identifier) ||
        !der_take(&identifier.content, DER_OID, &key->algorithm) ||
        !der_take(&info.content, DER_BIT_STRING, &bits) || info.content.size > 0 ||
        bits.content.size == 0 || bits.content.data[0] != 0)
        return FAIL(error, ERROR_PEER, "the public key is not a SubjectPublicKeyInfo");
    key->parameters = identifier.content;
    key->bits = (struct bytes){bits.content.data + 1, bits.content.size - 1};
    return true;
}

bool key_identify(struct bytes public_key, struct key_id *id, struct error *error)
{
    struct key_info key;
    TRY(split(public_key, &key, error));
    NEED(EVP_Digest(key.bits.data, key.bits.size, id->bytes, NULL, sha1_algorithm(), NULL));
    return true;
}

void key_encode_rsa(struct bytes modulus, struct bytes exponent, struct buffer *out)
{
    size_t info = der_begin(out, DER_SEQUENCE);
    der_add_algorithm(out, NID_rsaEncryption);
    size_t bits = der_begin(out, DER_BIT_STRING);
    buffer_add_byte(out, 0);
    size_t numbers = der_begin(out, DER_SEQUENCE);
    der_add_unsigned(out, modulus);
    der_add_unsigned(out, exponent);
    der_end(out, numbers);
    der_end(out, bits);
    der_end(out, info);
}

bool key_load(struct bytes public_key, EVP_PKEY **key, struct error *error)
{
    *key = NULL;
    struct key_info info;
    TRY(split(public_key, &info, error));
    const uint8_t *cursor = public_key.data;
    *key = d2i_PUBKEY(NULL, &cursor, (long)public_key.size);
    ERR_clear_error();
    return *key || FAIL(error, ERROR_PEER, "the public key (%s) cannot be read",
                        der_oid_text(&info.algorithm).text);
}

static bool take_numbers(struct bytes bits, struct rsa_numbers *numbers)
{
    struct der_item both;
    struct der_item modulus;
    struct der_item exponent;
    TRY(der_take(&bits, DER_SEQUENCE, &both) && bits.size == 0 &&
        der_take(&both.content, DER_INTEGER, &modulus) &&
        der_take(&both.content, DER_INTEGER, &exponent) && both.content.size == 0);
    *numbers = (struct rsa_numbers){modulus.content, exponent.content};
    return true;
}

bool key_read_rsa(struct bytes public_key, struct rsa_numbers *numbers, struct error *error)
{
    struct key_info info;
    TRY(split(public_key, &info, error));
    if (!der_is_oid(&info.algorithm, NID_rsaEncryption))
        return FAIL(error, ERROR_PEER, "the public key is not an RSA key");
    return take_numbers(info.bits, numbers) ||
           FAIL(error, ERROR_PEER, "the public key (rsaEncryption) cannot be read");
}

size_t key_bit_count(struct bytes number)
{
    for (; number.size > 0 && number.data[0] == 0; number.size--)
        number.data++;
    if (number.size == 0)
        return 0;
    size_t count = (number.size - 1) * 8;
    for (unsigned top = number.data[0]; top > 0; top >>= 1)
        count++;
    return count;
}

/*
 * Gain: with an RSA-2048 key that is set up for one use, Nettle 3.8 takes 0.76 of the processor
 * time of OpenSSL 3.0's EVP_PKEY_verify(), whose key comes from EVP_PKEY_fromdata();
 * d2i_PublicKey() is no faster. That compares the medians of seven loops of 2,000 verifications
 * each, by turns.
 */
static bool rsa_verifies(const struct rsa_numbers *numbers, const struct sha256 *hash,
                         struct bytes signature)
{
    struct rsa_public_key key;
    mpz_t number;
    rsa_public_key_init(&key);
    nettle_mpz_set_str_256_u(key.n, numbers->modulus.size, numbers->modulus.data);
    nettle_mpz_set_str_256_u(key.e, numbers->exponent.size, numbers->exponent.data);
    nettle_mpz_init_set_str_256_u(number, signature.size, signature.data);
    bool verified =
        rsa_public_key_prepare(&key) && rsa_sha256_verify_digest(&key, hash->bytes, number);
    mpz_clear(number);
    rsa_public_key_clear(&key);
    return verified;
}

bool key_verify(struct bytes public_key, struct bytes data, struct bytes signature,
                struct error *error)
{
    struct rsa_numbers numbers;
    TRY(key_read_rsa(public_key, &numbers, error));
    struct sha256 hash = sha256_of(data);
    size_t bits = key_bit_count(numbers.modulus);
    /* RFC 8017 8.2.2(1): a signature is exactly as long as the modulus. */
    return (bits <= MOST_MODULUS_BITS && key_bit_count(numbers.exponent) <= MOST_EXPONENT_BITS &&
            signature.size == (bits + 7) / 8 && rsa_verifies(&numbers, &hash, signature)) ||
           FAIL(error, ERROR_PEER, "the signature does not verify");
}

static void lint_numbers(struct bytes bits, struct findings *findings)
{
    static const uint8_t f4[] = {1, 0, 1};
    struct error error;
    struct rsa_numbers numbers;
    if (!der_check(bits, &error) || !take_numbers(bits, &numbers)) {
        findings_add(findings, "RFC 7935 3.1", "the public key is not an RSAPublicKey in DER");
        return;
    }
    struct bytes n = numbers.modulus;
    if (n.data[0] & 0x80 || !(n.data[n.size - 1] & 1))
        findings_add(findings, "RFC 7935 3", "the key's modulus is negative or even");
    else if (key_bit_count(n) != MODULUS_BITS)
        findings_add(findings, "RFC 7935 3", "the key's modulus has %zu bits, not %d",
                     key_bit_count(n), MODULUS_BITS);
    if (!bytes_equal(numbers.exponent, BYTES_OF(f4)))
        findings_add(findings, "RFC 7935 3", "the key's exponent is not 65537");
}

void key_lint(struct bytes public_key, struct findings *findings)
{
    static const uint8_t null[] = {DER_NULL, 0};
    struct error error;
    struct key_info key;
    if (!split(public_key, &key, &error)) {
        findings_add(findings, "RFC 7935 3.1", "%s", error.text);
        return;
    }
    /* The RFC's text names the signature's identifier here; every CA and validator uses this. */
    if (!der_is_oid(&key.algorithm, NID_rsaEncryption)) {
        findings_add(findings, "RFC 7935 3.1", "the key's algorithm is %s, not rsaEncryption",
                     der_oid_text(&key.algorithm).text);
        return;
    }
    if (!bytes_equal(key.parameters, BYTES_OF(null)))
        findings_add(findings, "RFC 7935 3.1", "the key's algorithm parameters are not NULL");
    lint_numbers(key.bits, findings);
}
