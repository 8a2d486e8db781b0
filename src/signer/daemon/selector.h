/* Choosing the token that [signer] token names, by label or by RFC 7512 URI. */
#pragma once

/* libp11's header names two types that OpenSSL hides along with its deprecated calls. */
typedef struct rsa_meth_st RSA_METHOD;
typedef struct ec_key_method_st EC_KEY_METHOD;

#include <libp11.h>
#include <p11-kit/uri.h>

#include "base/error.h"

/* Zero is empty. Exactly one of the two is set by selector_parse(). */
struct selector {
    const char *label;
    P11KitUri *uri;
};

/* Borrows `text`. No error quotes a URI, which could hold a PIN. */
MUST_USE bool selector_parse(const char *text, struct selector *selector, struct error *error);

/* Fails, listing the tokens in question, unless exactly one initialised token matches. */
MUST_USE bool selector_choose(const struct selector *selector, CK_FUNCTION_LIST *cryptoki,
                              PKCS11_SLOT *slots, size_t slot_count, PKCS11_SLOT **chosen,
                              struct error *error);
void selector_free(struct selector *selector);
