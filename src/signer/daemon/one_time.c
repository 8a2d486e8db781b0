#include "signer/daemon/one_time.h"

#include "base/log.h"
#include "signer/daemon/software_key.h"
#include "signer/daemon/token_key.h"

struct one_time_key {
    token *home;
    software_key *software;
    struct token_key key; /* in software, its modulus alone */
};

static bool create_in_token(struct session *session, void *key, struct error *error)
{
    return token_key_create_one_time(session, key, error);
}

bool one_time_key_create(token *home, enum token_access access, one_time_key **created,
                         struct error *error)
{
    one_time_key key = {.home = home};
    TRY(home ? token_run(home, access, create_in_token, &key.key, error)
             : software_key_create(&key.software, &key.key.modulus, error));
    *created = allocate(1, sizeof key);
    **created = key;
    return true;
}

static bool destroy_in_token(struct session *session, void *context, struct error *error)
{
    const struct token_key *key = context;
    if (key->login != session->login || SESSION_CALL(session, error, C_DestroyObject, key->handle))
        return true;
    session->faulted = true; /* ending the login destroys it too */
    return false;
}

void one_time_key_free(one_time_key *key)
{
    struct error error;
    if (key->software)
        software_key_free(key->software);
    else if (!one_time_key_is_lost(key) &&
             !token_run(key->home, TOKEN_CHANGE, destroy_in_token, &key->key, &error))
        LOG(WARNING, "a one-time key is left until the login ends", "error", error.text);
    free(key);
}

const struct modulus *one_time_key_modulus(const one_time_key *key)
{
    return &key->key.modulus;
}

bool one_time_key_is_lost(const one_time_key *key)
{
    return key->home && key->key.login != token_login(key->home);
}

struct signing {
    const struct token_key *key;
    struct bytes data;
    struct signature *signature;
};

static bool sign_in_token(struct session *session, void *context, struct error *error)
{
    const struct signing *signing = context;
    if (signing->key->login != session->login)
        return FAIL(error, ERROR_TEMPORARY, "the one-time key was lost in a token fault");
    return token_key_sign(session, signing->key, signing->data, signing->signature, error);
}

bool one_time_key_spend(one_time_key *spent, struct bytes data, struct signature *signature,
                        struct error *error)
{
    OWNED(one_time_key) key = spent;
    if (key->software)
        return software_key_sign(key->software, data, signature, error) &&
               modulus_verify(&key->key.modulus, data, signature, error);
    struct signing signing = {&key->key, data, signature};
    return token_run(key->home, TOKEN_USE, sign_in_token, &signing, error);
}
