/* A logged-in Cryptoki session, and what its return values say about the token. */
#pragma once

#include <p11-kit/pkcs11.h>
#include <stdint.h>

#include "base/error.h"

struct session {
    CK_FUNCTION_LIST *cryptoki;
    CK_SLOT_ID slot;
    CK_SESSION_HANDLE handle;
    uint64_t login; /* counts logins from 1; an object handle holds for one login only */
    CK_RV result;   /* of the last SESSION_CALL */
    bool faulted;   /* no session of this login can be trusted any more */
};

/* `TRY(SESSION_CALL(session, error, C_SignInit, &mechanism, key));` Failure is ERROR_TEMPORARY. */
#define SESSION_CALL(session, error, function, ...) \
    session_check(session, #function,               \
                  (session)->cryptoki->function((session)->handle, ##__VA_ARGS__), error)
MUST_USE bool session_check(struct session *session, const char *function, CK_RV result,
                            struct error *error);

/* Whether the last call failed because its object handle names nothing. */
bool session_lost_object(const struct session *session);

/* Fails unless the token answers and the session is still logged in. */
MUST_USE bool session_probe(struct session *session, CK_TOKEN_INFO *info, struct error *error);

/* `padded_text(info.label, sizeof info.label).text` is a Cryptoki field without its padding. */
struct padded_text {
    char text[65];
};
struct padded_text padded_text(const CK_UTF8CHAR *field, size_t size);
