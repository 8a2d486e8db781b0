/* Keys as Cryptoki objects: the attributes they are made with, and the calls that use them. */
#pragma once

#include "signer/client.h"
#include "signer/daemon/rsa.h"
#include "signer/daemon/session.h"

struct token_key {
    struct key_id id;
    enum key_purpose purpose; /* 0 for a one-time key */
    uint64_t login;           /* the one for which `handle` holds */
    CK_OBJECT_HANDLE handle;
    struct modulus modulus;
};

/* A lasting key: its CKA_ID is its identifier, and its CKA_LABEL states its purpose. */
MUST_USE bool token_key_create(struct session *session, enum key_purpose purpose,
                               struct token_key *key, struct error *error);

/* Fails, with different words, if the key is absent or the token cannot tell. */
MUST_USE bool token_key_find(struct session *session, const struct key_id *id,
                             struct token_key *key, struct error *error);

/* Succeeds if the token is there and no longer has the key. Leaves other programs' keys alone. */
MUST_USE bool token_key_destroy(struct session *session, const struct key_id *id,
                                struct error *error);

/* A session object, which ends with the login and so cannot outlive the signer. */
MUST_USE bool token_key_create_one_time(struct session *session, struct token_key *key,
                                        struct error *error);

/* RSASSA-PKCS1-v1_5 with SHA-256 over `data`, verified. */
MUST_USE bool token_key_sign(struct session *session, const struct token_key *key,
                             struct bytes data, struct signature *signature, struct error *error);
