/*
 * Calls to hawser-signer. A signer or token that is away, slow or missing a key is an
 * ERROR_TEMPORARY. A refusal by the signer's lint is an ERROR_BUG: callers check input first.
 */
#pragma once

#include "base/config.h"
#include "object/signed_object.h"

/* Fixed when a key is made. These numbers travel on the socket. */
enum key_purpose {
    KEY_RESOURCE_CA = 1,  /* resource certificates, their CRLs, and its own CSR */
    KEY_BPKI_ANCHOR = 2,  /* BPKI certificates and CRLs */
    KEY_BPKI_MESSAGE = 3, /* protocol messages */
    KEY_OCSP = 4,         /* OCSP responses */
};

enum tbs_type {
    TBS_CERTIFICATE = 1,
    TBS_CRL = 2,
    TBS_CSR = 3,
    TBS_OCSP = 4, /* ResponseData; the result is a BasicOCSPResponse */
};

/* One thread's connection. It connects on first use, and again after the signer restarts. */
typedef struct signer signer;

/* Borrows `config`. */
signer *signer_new(const struct config *config);
void signer_free(signer *client);
DEFINE_OWNED(signer, signer_free)

/* While this is set, every call but signer_status() is an ERROR_BUG, and is not sent. */
void signer_set_read_only(signer *client, bool read_only);

/* A call is one piece of work in the token: a login, a search, a signature or a new key. */
struct token_totals {
    uint64_t calls;
    uint64_t failures;
    uint64_t microseconds;
};

struct signer_status {
    char token[65]; /* its label */
    uint64_t pool_ready;
    uint64_t pool_size;
    uint64_t signatures;
    struct token_totals totals;
};

/* Fails unless the token answers now. */
MUST_USE bool signer_status(signer *client, struct signer_status *status, struct error *error);

/* Makes a key in the token, and appends its public key. */
MUST_USE bool signer_create_key(signer *client, enum key_purpose purpose, struct buffer *public_key,
                                struct error *error);

/* Succeeds if the token is there and no longer has the key. */
MUST_USE bool signer_destroy_key(signer *client, const struct key_id *key, struct error *error);

/* Lints, signs and verifies, and appends the whole certificate, CRL or CSR. */
MUST_USE bool signer_sign(signer *client, const struct key_id *key, enum tbs_type type,
                          struct bytes tbs, struct buffer *der, struct error *error);

/*
 * The same for certificates that stand one after another in `tbs`, with one flush of the journal.
 * The signer stops when it has worked for a while, so this appends the first few, and at least one.
 */
MUST_USE bool signer_sign_certificates(signer *client, const struct key_id *key, struct bytes tbs,
                                       struct buffer *der, struct error *error);

/* Appends the signature for message_assemble(). */
MUST_USE bool signer_sign_message(signer *client, const struct key_id *key, struct bytes content,
                                  time_t signing_time, struct buffer *signature,
                                  struct error *error);

struct signer_order {
    const struct key_id *key;
    struct bytes content;
    time_t signing_time; /* of a message */
    bool is_signed;
    struct buffer result; /* the caller frees it */
    struct error error;
};

/* The same for several at once, on as many connections. Each succeeds or fails by itself. */
void signer_sign_messages(signer *client, struct signer_order *orders, size_t count);

/* Likewise signer_sign() for several certificates. */
void signer_certify_each(signer *client, struct signer_order *orders, size_t count);

/* Reserves a one-time key for this connection's next signer_sign_object(); appends its public key.
 */
MUST_USE bool signer_reserve_key(signer *client, struct buffer *public_key, struct error *error);

/*
 * `issuer` signs `ee_tbs`, which must certify the reserved key. That key signs the content and is
 * wiped, whatever the outcome. Appends the whole signed object.
 */
MUST_USE bool signer_sign_object(signer *client, const struct key_id *issuer, struct bytes ee_tbs,
                                 const struct signed_object_spec *spec, struct buffer *der,
                                 struct error *error);
