/*
 * slow-token.so: the PKCS#11 module $SLOW_TOKEN_MODULE, as if across a network. Each of the two
 * calls of a signature takes $SLOW_TOKEN_MILLISECONDS longer, and 32 calls run at once.
 */
#include <dlfcn.h>
#include <p11-kit/pkcs11.h>
#include <semaphore.h>
#include <stdlib.h>
#include <time.h>

#define CALLS_AT_ONCE 32

static CK_FUNCTION_LIST *real;
static CK_FUNCTION_LIST slow;
static sem_t places;
static struct timespec delay;

static void enter(void)
{
    struct timespec left = delay;
    while (sem_wait(&places) != 0)
        continue;
    while (nanosleep(&left, &left) != 0)
        continue;
}

static CK_RV leave(CK_RV result)
{
    sem_post(&places);
    return result;
}

static CK_RV sign_init(CK_SESSION_HANDLE session, CK_MECHANISM *mechanism, CK_OBJECT_HANDLE key)
{
    enter();
    return leave(real->C_SignInit(session, mechanism, key));
}

static CK_RV sign(CK_SESSION_HANDLE session, CK_BYTE *data, CK_ULONG size, CK_BYTE *signature,
                  CK_ULONG *signature_size)
{
    enter();
    return leave(real->C_Sign(session, data, size, signature, signature_size));
}

CK_RV C_GetFunctionList(CK_FUNCTION_LIST **function_list)
{
    if (!real) {
        const char *path = getenv("SLOW_TOKEN_MODULE");
        const char *milliseconds = getenv("SLOW_TOKEN_MILLISECONDS");
        void *library = path && milliseconds ? dlopen(path, RTLD_NOW) : NULL;
        CK_C_GetFunctionList get =
            library ? (CK_C_GetFunctionList)dlsym(library, "C_GetFunctionList") : NULL;
        if (!get || get(&real) != CKR_OK || sem_init(&places, 0, CALLS_AT_ONCE) != 0)
            return CKR_GENERAL_ERROR;
        delay.tv_nsec = strtol(milliseconds, NULL, 10) % 1000 * 1000000;
        slow = *real;
        slow.C_SignInit = sign_init;
        slow.C_Sign = sign;
    }
    *function_list = &slow;
    return CKR_OK;
}
