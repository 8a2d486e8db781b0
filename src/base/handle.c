#include "base/handle.h"

#include "base/limits.h"

#define PLAIN "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_"

static bool check(const char *handle, const char *allowed, const char *allowed_words, size_t limit,
                  struct error *error)
{
    size_t length = strlen(handle);
    if (length == 0)
        return FAIL(error, ERROR_OPERATOR, "the handle is empty");
    if (length > limit)
        return FAIL(error, ERROR_OPERATOR,
                    "handle \"%.40s...\" is past the limit of %zu characters", handle, limit);
    if (strspn(handle, allowed) != length)
        return FAIL(error, ERROR_OPERATOR, "handle \"%s\" may hold only letters, digits, %s",
                    handle, allowed_words);
    return true;
}

bool handle_check(const char *handle, struct error *error)
{
    return check(handle, PLAIN "/", "-, _ and /", LIMIT_HANDLE, error);
}

bool handle_check_ca(const char *handle, struct error *error)
{
    return check(handle, PLAIN, "- and _", LIMIT_CA_HANDLE, error);
}
