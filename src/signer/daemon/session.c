#include "signer/daemon/session.h"

#include <p11-kit/p11-kit.h>
#include <stdio.h>

/* Refusals by a token that works. Modules differ too much to list the faults instead. */
static bool is_refusal(CK_RV result)
{
    switch (result) {
    case CKR_ACTION_PROHIBITED:
    case CKR_ATTRIBUTE_READ_ONLY:
    case CKR_ATTRIBUTE_SENSITIVE:
    case CKR_ATTRIBUTE_TYPE_INVALID:
    case CKR_ATTRIBUTE_VALUE_INVALID:
    case CKR_BUFFER_TOO_SMALL:
    case CKR_DEVICE_MEMORY:
    case CKR_KEY_FUNCTION_NOT_PERMITTED:
    case CKR_KEY_HANDLE_INVALID:
    case CKR_KEY_SIZE_RANGE:
    case CKR_KEY_TYPE_INCONSISTENT:
    case CKR_MECHANISM_INVALID:
    case CKR_OBJECT_HANDLE_INVALID:
    case CKR_SESSION_COUNT:
    case CKR_TEMPLATE_INCOMPLETE:
    case CKR_TEMPLATE_INCONSISTENT:
    case CKR_TOKEN_WRITE_PROTECTED:
        return true;
    default:
        return false;
    }
}

bool session_check(struct session *session, const char *function, CK_RV result, struct error *error)
{
    session->result = result;
    if (result == CKR_OK)
        return true;
    session->faulted |= !is_refusal(result);
    return FAIL(error, ERROR_TEMPORARY, "the token failed %s with 0x%lX (%s)", function, result,
                p11_kit_strerror(result));
}

bool session_lost_object(const struct session *session)
{
    return session->result == CKR_KEY_HANDLE_INVALID ||
           session->result == CKR_OBJECT_HANDLE_INVALID;
}

bool session_probe(struct session *session, CK_TOKEN_INFO *info, struct error *error)
{
    CK_SESSION_INFO state = {0};
    TRY(session_check(session, "C_GetTokenInfo",
                      session->cryptoki->C_GetTokenInfo(session->slot, info), error));
    TRY(SESSION_CALL(session, error, C_GetSessionInfo, &state));
    if (state.state == CKS_RW_USER_FUNCTIONS)
        return true;
    session->faulted = true;
    return FAIL(error, ERROR_TEMPORARY, "the token has logged the signer out");
}

struct padded_text padded_text(const CK_UTF8CHAR *field, size_t size)
{
    struct padded_text result;
    while (size && (field[size - 1] == ' ' || field[size - 1] == '\0'))
        size--;
    (void)snprintf(result.text, sizeof result.text, "%.*s", (int)size, (const char *)field);
    return result;
}
