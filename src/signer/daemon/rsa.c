#include "signer/daemon/rsa.h"

void modulus_encode(const struct modulus *modulus, struct buffer *public_key)
{
    static const uint8_t exponent[] = {1, 0, 1};
    key_encode_rsa(BYTES_OF(modulus->bytes), BYTES_OF(exponent), public_key);
}

bool modulus_identify(const struct modulus *modulus, struct key_id *id, struct error *error)
{
    SCOPED(buffer) public_key = {0};
    modulus_encode(modulus, &public_key);
    return key_identify(buffer_bytes(&public_key), id, error);
}

bool modulus_verify(const struct modulus *modulus, struct bytes data,
                    const struct signature *signature, struct error *error)
{
    SCOPED(buffer) public_key = {0};
    modulus_encode(modulus, &public_key);
    return key_verify(buffer_bytes(&public_key), data, BYTES_OF(signature->bytes), error) ||
           FAIL(error, ERROR_TEMPORARY, "a signature just made does not verify, and is withheld");
}
