#include "signer/daemon/token_key.h"

#include "base/digest.h"
#include "signer/daemon/purpose.h"

#define ONE_TIME_LABEL "hawser-one-time"
#define ATTRIBUTE(type, value) ((CK_ATTRIBUTE){type, (void *)&(value), sizeof(value)})

static const CK_BBOOL yes = CK_TRUE;
static const CK_BBOOL no = CK_FALSE;

/* Asked of every private key, and read back: a token may have its own ideas. */
static const struct protection {
    CK_ATTRIBUTE_TYPE type;
    CK_BBOOL value;
    const char *otherwise;
} protections[] = {
    {CKA_PRIVATE, CK_TRUE, "is usable without the PIN"},
    {CKA_SENSITIVE, CK_TRUE, "is not sensitive"},
    {CKA_EXTRACTABLE, CK_FALSE, "is extractable"},
    {CKA_SIGN, CK_TRUE, "cannot sign"},
    {CKA_DECRYPT, CK_FALSE, "can also decrypt"},
    {CKA_UNWRAP, CK_FALSE, "can also unwrap"},
    {CKA_DERIVE, CK_FALSE, "can also derive"},
};

struct key_pair {
    CK_OBJECT_HANDLE public_key;
    CK_OBJECT_HANDLE private_key;
};

static bool generate(struct session *session, const char *label, CK_BBOOL lasting,
                     struct key_pair *pair, struct error *error)
{
    static const CK_ULONG bits = RSA_BITS;
    static const CK_BYTE exponent[] = {1, 0, 1};
    CK_ATTRIBUTE named = {CKA_LABEL, (void *)label, strlen(label)};
    CK_ATTRIBUTE public_template[] = {
        named,
        ATTRIBUTE(CKA_TOKEN, lasting),
        ATTRIBUTE(CKA_MODULUS_BITS, bits),
        ATTRIBUTE(CKA_PUBLIC_EXPONENT, exponent),
        ATTRIBUTE(CKA_VERIFY, yes),
        ATTRIBUTE(CKA_VERIFY_RECOVER, no),
        ATTRIBUTE(CKA_ENCRYPT, no),
        ATTRIBUTE(CKA_WRAP, no),
    };
    CK_ATTRIBUTE private_template[COUNT(protections) + 3] = {
        [COUNT(protections)] = named,
        ATTRIBUTE(CKA_TOKEN, lasting),
        ATTRIBUTE(CKA_SIGN_RECOVER, no),
    };
    for (size_t i = 0; i < COUNT(protections); i++)
        private_template[i] = ATTRIBUTE(protections[i].type, protections[i].value);
    CK_MECHANISM mechanism = {.mechanism = CKM_RSA_PKCS_KEY_PAIR_GEN};
    return SESSION_CALL(session, error, C_GenerateKeyPair, &mechanism, public_template,
                        COUNT(public_template), private_template, COUNT(private_template),
                        &pair->public_key, &pair->private_key);
}

static bool read_purpose(struct session *session, CK_OBJECT_HANDLE object,
                         enum key_purpose *purpose, struct error *error)
{
    uint8_t text[256];
    CK_ATTRIBUTE label = ATTRIBUTE(CKA_LABEL, text);
    TRY(SESSION_CALL(session, error, C_GetAttributeValue, object, &label, 1));
    return purpose_of_label((struct bytes){text, label.ulValueLen}, purpose) ||
           FAIL(error, ERROR_BUG, "its label in the token names no purpose, so it is not Hawser's");
}

/* Fills all but the purpose. */
static bool read_key(struct session *session, CK_OBJECT_HANDLE object, struct token_key *key,
                     struct error *error)
{
    uint8_t modulus[2 * sizeof key->modulus];
    CK_BBOOL values[COUNT(protections)] = {0};
    CK_ATTRIBUTE attributes[1 + COUNT(protections)] = {ATTRIBUTE(CKA_MODULUS, modulus)};
    for (size_t i = 0; i < COUNT(protections); i++)
        attributes[1 + i] = ATTRIBUTE(protections[i].type, values[i]);
    TRY(SESSION_CALL(session, error, C_GetAttributeValue, object, attributes, COUNT(attributes)));
    for (size_t i = 0; i < COUNT(protections); i++) {
        if (!values[i] != !protections[i].value)
            return FAIL(error, ERROR_TEMPORARY, "in the token it %s", protections[i].otherwise);
    }

    struct bytes digits = {modulus, attributes[0].ulValueLen};
    while (digits.size && digits.data[0] == 0)
        digits = (struct bytes){digits.data + 1, digits.size - 1};
    if (digits.size != sizeof key->modulus || digits.data[0] < 0x80)
        return FAIL(error, ERROR_TEMPORARY, "in the token it does not have %d bits", RSA_BITS);
    memcpy(key->modulus.bytes, digits.data, digits.size);
    key->handle = object;
    key->login = session->login;
    return modulus_identify(&key->modulus, &key->id, error);
}

static bool give_id(struct session *session, CK_OBJECT_HANDLE object, const struct key_id *id,
                    struct error *error)
{
    CK_ATTRIBUTE attribute = ATTRIBUTE(CKA_ID, id->bytes);
    return SESSION_CALL(session, error, C_SetAttributeValue, object, &attribute, 1);
}

/* If this fails too, what stays is a key that nothing refers to. */
static bool abandon(struct session *session, const struct key_pair *pair, struct error *error)
{
    (void)session->cryptoki->C_DestroyObject(session->handle, pair->private_key);
    (void)session->cryptoki->C_DestroyObject(session->handle, pair->public_key);
    return FAIL_IN(error, "new key");
}

bool token_key_create(struct session *session, enum key_purpose purpose, struct token_key *key,
                      struct error *error)
{
    struct key_pair pair = {0};
    key->purpose = purpose;
    TRY(generate(session, purpose_label(purpose), CK_TRUE, &pair, error));
    if (!read_key(session, pair.private_key, key, error) ||
        !give_id(session, pair.public_key, &key->id, error) ||
        !give_id(session, pair.private_key, &key->id, error))
        return abandon(session, &pair, error);
    return true;
}

bool token_key_create_one_time(struct session *session, struct token_key *key, struct error *error)
{
    struct key_pair pair = {0};
    TRY(generate(session, ONE_TIME_LABEL, CK_FALSE, &pair, error));
    if (!read_key(session, pair.private_key, key, error) ||
        !SESSION_CALL(session, error, C_DestroyObject, pair.public_key))
        return abandon(session, &pair, error);
    return true;
}

/* A token that is gone, or has logged us out, may answer a search with nothing: so it is asked. */
static bool search(struct session *session, CK_OBJECT_CLASS class, const struct key_id *id,
                   CK_OBJECT_HANDLE *object, bool *found, struct error *error)
{
    CK_ATTRIBUTE wanted[] = {ATTRIBUTE(CKA_CLASS, class), ATTRIBUTE(CKA_ID, id->bytes)};
    CK_ULONG count = 0;
    CK_TOKEN_INFO info;
    TRY(SESSION_CALL(session, error, C_FindObjectsInit, wanted, COUNT(wanted)));
    if (!SESSION_CALL(session, error, C_FindObjects, object, 1, &count)) {
        session->faulted = true; /* the search is still open */
        return false;
    }
    TRY(SESSION_CALL(session, error, C_FindObjectsFinal));
    *found = count > 0;
    return *found || session_probe(session, &info, error);
}

bool token_key_find(struct session *session, const struct key_id *id, struct token_key *key,
                    struct error *error)
{
    CK_OBJECT_HANDLE object = CK_INVALID_HANDLE;
    bool found = false;
    TRY(search(session, CKO_PRIVATE_KEY, id, &object, &found, error));
    if (!found)
        return FAIL(error, ERROR_TEMPORARY, "the token answers, but has no such key");
    TRY(read_purpose(session, object, &key->purpose, error));
    TRY(read_key(session, object, key, error));
    return key_id_equal(&key->id, id) ||
           FAIL(error, ERROR_TEMPORARY, "in the token another key has its CKA_ID");
}

bool token_key_destroy(struct session *session, const struct key_id *id, struct error *error)
{
    static const CK_OBJECT_CLASS classes[] = {CKO_PRIVATE_KEY, CKO_PUBLIC_KEY};
    for (size_t i = 0; i < COUNT(classes); i++) {
        /* A restore from a backup can leave several copies. */
        for (CK_OBJECT_HANDLE last = CK_INVALID_HANDLE;;) {
            CK_OBJECT_HANDLE object = CK_INVALID_HANDLE;
            enum key_purpose purpose;
            bool found = false;
            TRY(search(session, classes[i], id, &object, &found, error));
            if (!found)
                break;
            if (object == last)
                return FAIL(error, ERROR_TEMPORARY, "the token still has it");
            last = object;
            TRY((read_purpose(session, object, &purpose, error) &&
                 SESSION_CALL(session, error, C_DestroyObject, object)) ||
                session_lost_object(session));
        }
    }
    return true;
}

/* Hashing here keeps a large CRL off the link to a network HSM. */
bool token_key_sign(struct session *session, const struct token_key *key, struct bytes data,
                    struct signature *signature, struct error *error)
{
    struct {
        uint8_t prefix[19]; /* RFC 8017 9.2, note 1 */
        struct sha256 hash;
    } digest_info = {{0x30, 0x31, 0x30, 0x0D, 0x06, 0x09, 0x60, 0x86, 0x48, 0x01, 0x65, 0x03, 0x04,
                      0x02, 0x01, 0x05, 0x00, 0x04, 0x20},
                     sha256_of(data)};
    _Static_assert(sizeof digest_info == 51, "a DigestInfo has no padding");

    CK_MECHANISM mechanism = {.mechanism = CKM_RSA_PKCS};
    CK_ULONG size = sizeof signature->bytes;
    *signature = (struct signature){0};
    TRY(SESSION_CALL(session, error, C_SignInit, &mechanism, key->handle));
    TRY(SESSION_CALL(session, error, C_Sign, (CK_BYTE *)&digest_info, sizeof digest_info,
                     signature->bytes, &size));
    if (modulus_verify(&key->modulus, data, signature, error))
        return true;
    session->faulted = true; /* the token is failing, or its handles now name other keys */
    return false;
}
