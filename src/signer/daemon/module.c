#include "signer/daemon/module.h"

#include <dlfcn.h>
#include <openssl/err.h>

#include "base/digest.h"
#include "base/log.h"
#include "signer/daemon/pin.h"
#include "signer/daemon/selector.h"
#include "signer/daemon/wipe.h"

struct module {
    const struct config *config;
    struct selector selector;
    void *handle;
    CK_FUNCTION_LIST *cryptoki;

    PKCS11_CTX *context;
    bool started;
    bool started_apart; /* `cryptoki` is another instance than libp11's */
    PKCS11_SLOT *slots;
    unsigned slot_count;
    uint64_t logins;

    bool refused_pin;
    uint8_t salt[32];
    struct buffer wrong_pins; /* the salted hash of each */
};

/* libp11 loads the same library, but does not share its function list. */
static bool load(module *library, struct error *error)
{
    const char *path = library->config->signer_module;
    library->handle = dlopen(path, RTLD_LAZY | RTLD_LOCAL | RTLD_NODELETE);
    if (!library->handle)
        return FAIL(error, ERROR_OPERATOR, "cannot load [signer] module: %s", dlerror());
    CK_C_GetFunctionList get = (CK_C_GetFunctionList)dlsym(library->handle, "C_GetFunctionList");
    if (!get || get(&library->cryptoki) != CKR_OK)
        return FAIL(error, ERROR_OPERATOR, "[signer] module %s is not a PKCS#11 module", path);
    return true;
}

bool module_open(const struct config *config, module **opened, struct error *error)
{
    TRY(CONFIG_NEED(config, signer, module, error) && CONFIG_NEED(config, signer, token, error));
    OWNED(module) library = allocate(1, sizeof *library);
    library->config = config;
    random_fill(library->salt, sizeof library->salt);
    if (!selector_parse(config->signer_token, &library->selector, error))
        return FAIL_IN(error, "%s: [signer] token", config->path);
    TRY(load(library, error));
    *opened = TAKE(library);
    return true;
}

static void stop(module *library)
{
    if (TAKE(library->started_apart))
        (void)library->cryptoki->C_Finalize(NULL);
    if (library->slots)
        PKCS11_release_all_slots(library->context, TAKE(library->slots), TAKE(library->slot_count));
    if (TAKE(library->started))
        PKCS11_CTX_unload(library->context);
    if (library->context)
        PKCS11_CTX_free(TAKE(library->context)); /* loading into it again would leak */
}

void module_free(module *library)
{
    stop(library);
    if (library->handle)
        dlclose(library->handle);
    selector_free(&library->selector);
    buffer_free(&library->wrong_pins);
    free(library);
}

static bool fail_in_libp11(const module *library, const char *step, struct error *error)
{
    const char *reason = ERR_reason_error_string(ERR_peek_last_error());
    error_set(error, ERROR_TEMPORARY, "module %s cannot %s: %s", library->config->signer_module,
              step, reason ? reason : "it gives no reason");
    ERR_clear_error();
    return false;
}

/* p11-kit's client and proxy give each caller of C_GetFunctionList an instance of its own. */
static bool start_own_instance(module *library, struct error *error)
{
    CK_C_INITIALIZE_ARGS arguments = {
        .flags = CKF_OS_LOCKING_OK, .pReserved = (void *)library->config->signer_module_arguments};
    CK_RV result = library->cryptoki->C_Initialize(&arguments);
    library->started_apart = result == CKR_OK;
    return result == CKR_CRYPTOKI_ALREADY_INITIALIZED ||
           session_check(&(struct session){0}, "C_Initialize", result, error);
}

/* Two instances might number their slots differently, and a PIN must reach no other token. */
static bool check_slot(const module *library, PKCS11_SLOT *slot, struct error *error)
{
    CK_TOKEN_INFO info;
    TRY(session_check(&(struct session){0}, "C_GetTokenInfo",
                      library->cryptoki->C_GetTokenInfo(PKCS11_get_slotid_from_slot(slot), &info),
                      error));
    return strcmp(padded_text(info.serialNumber, sizeof info.serialNumber).text,
                  slot->token->serialnr) == 0 ||
           FAIL(error, ERROR_TEMPORARY, "the module's slots changed while it started");
}

static bool start(module *library, PKCS11_SLOT **slot, struct error *error)
{
    ERR_clear_error();
    library->context = NEED(PKCS11_CTX_new());
    PKCS11_CTX_init_args(library->context, library->config->signer_module_arguments);
    library->started = PKCS11_CTX_load(library->context, library->config->signer_module) == 0;
    if (!library->started)
        return fail_in_libp11(library, "start", error);
    if (PKCS11_enumerate_slots(library->context, &library->slots, &library->slot_count) != 0)
        return fail_in_libp11(library, "list its tokens", error);
    return start_own_instance(library, error) &&
           selector_choose(&library->selector, library->cryptoki, library->slots,
                           library->slot_count, slot, error) &&
           (!library->started_apart || check_slot(library, *slot, error));
}

static bool open_session(module *library, PKCS11_SLOT *slot, struct session *session,
                         struct error *error)
{
    *session = (struct session){
        .cryptoki = library->cryptoki,
        .slot = PKCS11_get_slotid_from_slot(slot),
        .login = library->logins + 1,
    };
    CK_RV result = library->cryptoki->C_OpenSession(
        session->slot, CKF_SERIAL_SESSION | CKF_RW_SESSION, NULL, NULL, &session->handle);
    return session_check(session, "C_OpenSession", result, error);
}

static struct sha256 hash_pin(const module *library, const struct pin *pin)
{
    uint8_t salted[sizeof library->salt + sizeof pin->bytes];
    memcpy(salted, library->salt, sizeof library->salt);
    memcpy(salted + sizeof library->salt, pin->bytes, sizeof pin->bytes);
    struct sha256 hash = sha256_of(BYTES_OF(salted));
    explicit_bzero(salted, sizeof salted);
    return hash;
}

static bool is_known_wrong(const module *library, const struct sha256 *hash)
{
    for (size_t at = 0; at < library->wrong_pins.size; at += sizeof hash->bytes) {
        if (memcmp(library->wrong_pins.data + at, hash->bytes, sizeof hash->bytes) == 0)
            return true;
    }
    return false;
}

static bool present_pin(module *library, const PKCS11_TOKEN *token, struct session *session,
                        struct error *error)
{
    SCOPED(pin) pin = {0};
    TRY(pin_read(library->config, &pin, error));

    /* The last try is left to a person: this also stops a signer that is restarted in a loop. */
    if (token->userPinLocked || token->userPinFinalTry) {
        library->refused_pin = true;
        return FAIL(error, ERROR_OPERATOR, "the PIN of token \"%s\" %s", token->label,
                    token->userPinLocked ? "is locked"
                                         : "has one try left; log in with another tool first");
    }
    struct sha256 hash = hash_pin(library, &pin);
    if (!is_known_wrong(library, &hash)) {
        if (SESSION_CALL(session, error, C_Login, CKU_USER, pin.bytes, pin.size) ||
            session->result == CKR_USER_ALREADY_LOGGED_IN)
            return true;
        library->refused_pin = session->result == CKR_PIN_LOCKED;
        if (session->result != CKR_PIN_INCORRECT && session->result != CKR_PIN_INVALID &&
            session->result != CKR_PIN_LEN_RANGE)
            return false;
        buffer_add(&library->wrong_pins, BYTES_OF(hash.bytes));
    }
    library->refused_pin = true;
    return FAIL(error, ERROR_OPERATOR,
                "token \"%s\" refused the PIN as incorrect, and that PIN is not tried again",
                token->label);
}

bool module_log_in(module *library, struct session *sessions, size_t *count, struct error *error)
{
    PKCS11_SLOT *slot = NULL;
    library->refused_pin = false;
    stop(library);
    TRY(start(library, &slot, error));
    TRY(open_session(library, slot, &sessions[0], error));
    bool accepted = present_pin(library, slot->token, &sessions[0], error);
    wipe_stack();
    TRY(accepted);

    for (size_t i = 1; i < *count; i++) {
        if (open_session(library, slot, &sessions[i], error))
            continue;
        TRY(sessions[i].result == CKR_SESSION_COUNT);
        LOG(WARNING, "the token has fewer sessions than [signer] threads", "error", error->text);
        *count = i;
    }
    library->logins++;
    LOG(INFO, "logged in", "token", slot->token->label, "serial", slot->token->serialnr);
    return true;
}

bool module_refused_pin(const module *library)
{
    return library->refused_pin;
}
