/*
 * bench-raw: a token's RSA-2048 signing rate, as JSON. It calls Cryptoki directly and shares no
 * code with hawser-signer, so that the signer's costs cannot hide in the yardstick. It makes a key
 * in the token that is stored and protected as a CA's key is, and destroys it at the end.
 */
#include <dlfcn.h>
#include <p11-kit/pkcs11.h>

#include "base/clock.h"
#include "base/file.h"
#include "tool.h"

#define USAGE "usage: bench-raw MODULE TOKEN_LABEL PIN_FILE THREADS SECONDS"

#define CALL(token, error, function, ...) \
    succeeded(#function, (token)->module->function(__VA_ARGS__), error)

enum {
    KEY_BITS = 2048,
    SHA256_DIGEST_INFO_SIZE = 51,
    MOST_SLOTS = 64,
    PIN_LIMIT = 1024
};

struct token {
    CK_FUNCTION_LIST *module;
    CK_SLOT_ID slot;
    CK_SESSION_HANDLE session;
    CK_OBJECT_HANDLE public_key;
    CK_OBJECT_HANDLE private_key;
};

struct signer {
    const struct token *token;
    int64_t deadline;
    size_t count;
    struct error error; /* its class is 0 unless this thread failed */
};

static bool succeeded(const char *function, CK_RV result, struct error *error)
{
    return result == CKR_OK || FAIL(error, ERROR_TEMPORARY, "%s returned 0x%lx", function, result);
}

static void token_free(struct token *token)
{
    if (token->private_key)
        token->module->C_DestroyObject(token->session, token->private_key);
    if (token->module)
        token->module->C_Finalize(NULL);
}

static bool load_module(struct token *token, const char *path, struct error *error)
{
    void *library = dlopen(path, RTLD_NOW);
    CK_C_GetFunctionList list =
        library ? (CK_C_GetFunctionList)dlsym(library, "C_GetFunctionList") : NULL;
    if (!list)
        return FAIL(error, ERROR_OPERATOR, "%s cannot be loaded as a PKCS#11 module", path);
    TRY(succeeded("C_GetFunctionList", list(&token->module), error));
    CK_C_INITIALIZE_ARGS threaded = {.flags = CKF_OS_LOCKING_OK};
    return CALL(token, error, C_Initialize, &threaded);
}

static bool find_slot(struct token *token, const char *label, struct error *error)
{
    CK_SLOT_ID slots[MOST_SLOTS];
    CK_ULONG count = COUNT(slots);
    CK_TOKEN_INFO info;
    OWNED(char) padded = string_format("%-*s", (int)sizeof info.label, label);
    TRY(CALL(token, error, C_GetSlotList, CK_TRUE, slots, &count));
    for (size_t i = 0; i < count; i++) {
        TRY(CALL(token, error, C_GetTokenInfo, slots[i], &info));
        if (bytes_equal(BYTES_OF(info.label), bytes_of_text(padded))) {
            token->slot = slots[i];
            return true;
        }
    }
    return FAIL(error, ERROR_OPERATOR, "no token has the label \"%s\"", label);
}

static bool log_in(struct token *token, const char *pin_file, struct error *error)
{
    SCOPED(buffer) pin = {0};
    TRY(file_read(pin_file, PIN_LIMIT, &pin, error));
    TRY(CALL(token, error, C_OpenSession, token->slot, CKF_SERIAL_SESSION | CKF_RW_SESSION, NULL,
             NULL, &token->session));
    return CALL(token, error, C_Login, token->session, CKU_USER, pin.data,
                strcspn(buffer_text(&pin), "\r\n"));
}

static bool make_key(struct token *token, struct error *error)
{
    CK_MECHANISM mechanism = {CKM_RSA_PKCS_KEY_PAIR_GEN, NULL, 0};
    CK_BBOOL yes = CK_TRUE;
    CK_BBOOL no = CK_FALSE;
    CK_ULONG bits = KEY_BITS;
    CK_BYTE exponent[] = {1, 0, 1};
    CK_ATTRIBUTE public[] = {
        {CKA_TOKEN, &no, sizeof no},
        {CKA_VERIFY, &yes, sizeof yes},
        {CKA_MODULUS_BITS, &bits, sizeof bits},
        {CKA_PUBLIC_EXPONENT, exponent, sizeof exponent},
    };
    CK_ATTRIBUTE private[] = {
        {CKA_TOKEN, &yes, sizeof yes},     {CKA_PRIVATE, &yes, sizeof yes},
        {CKA_SENSITIVE, &yes, sizeof yes}, {CKA_EXTRACTABLE, &no, sizeof no},
        {CKA_SIGN, &yes, sizeof yes},
    };
    return CALL(token, error, C_GenerateKeyPair, token->session, &mechanism, public, COUNT(public),
                private, COUNT(private), &token->public_key, &token->private_key);
}

/* Signs different bytes each time until the deadline, and verifies the last signature. */
static bool sign_until_deadline(struct signer *signer, struct error *error)
{
    const struct token *token = signer->token;
    CK_MECHANISM mechanism = {CKM_RSA_PKCS, NULL, 0};
    CK_SESSION_HANDLE session = 0;
    CK_BYTE data[SHA256_DIGEST_INFO_SIZE] = {0};
    CK_BYTE signature[KEY_BITS / 8];
    CK_ULONG size = sizeof signature;

    TRY(CALL(token, error, C_OpenSession, token->slot, CKF_SERIAL_SESSION, NULL, NULL, &session));
    do {
        memcpy(data, &signer->count, sizeof signer->count);
        TRY(CALL(token, error, C_SignInit, session, &mechanism, token->private_key));
        TRY(CALL(token, error, C_Sign, session, data, sizeof data, signature, &size));
        signer->count++;
    } while (clock_elapsed() < signer->deadline);
    TRY(CALL(token, error, C_VerifyInit, session, &mechanism, token->public_key));
    return CALL(token, error, C_Verify, session, data, sizeof data, signature, size);
}

static void *signer_thread(void *argument)
{
    struct signer *signer = argument;
    return sign_until_deadline(signer, &signer->error) ? signer : NULL;
}

static bool measure(const struct token *token, size_t threads, size_t limit, struct error *error)
{
    struct signer *signers = allocate(threads, sizeof *signers);
    int64_t deadline = clock_elapsed() + (int64_t)limit * 1000000;
    for (size_t i = 0; i < threads; i++)
        signers[i] = (struct signer){.token = token, .deadline = deadline};
    double seconds = tool_run_threads(signer_thread, signers, threads, sizeof *signers);

    size_t count = 0;
    bool failed = false;
    for (size_t i = 0; i < threads; i++) {
        count += signers[i].count;
        if (signers[i].error.class) {
            *error = signers[i].error;
            failed = true;
        }
    }
    free(signers);
    if (!failed)
        printf("{\"count\": %zu, \"seconds\": %.6f}\n", count, seconds);
    return !failed;
}

static bool raw(int argc, char **argv, struct error *error)
{
    SCOPED(token) token = {0};
    size_t threads = 0;
    size_t limit = 0;
    if (argc != 6)
        return FAIL(error, ERROR_USAGE, USAGE);
    TRY(tool_number("THREADS", argv[4], 1024, &threads, error));
    TRY(tool_number("SECONDS", argv[5], HOUR, &limit, error));
    TRY(load_module(&token, argv[1], error));
    TRY(find_slot(&token, argv[2], error));
    TRY(log_in(&token, argv[3], error));
    TRY(make_key(&token, error));
    return measure(&token, threads, limit, error);
}

int main(int argc, char **argv)
{
    struct error error = {0};
    return raw(argc, argv, &error) ? 0 : tool_failure(&error);
}
