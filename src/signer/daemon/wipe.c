#include "signer/daemon/wipe.h"

#include <gmp.h>
#include <stdint.h>
#include <sys/prctl.h>
#include <sys/resource.h>

#include "base/limits.h"

static void *number_allocate(size_t size)
{
    return allocate(1, size);
}

static void number_free(void *memory, size_t size)
{
    explicit_bzero(memory, size);
    free(memory);
}

static void *number_reallocate(void *memory, size_t old_size, size_t new_size)
{
    void *moved = allocate(1, new_size);
    memcpy(moved, memory, old_size < new_size ? old_size : new_size);
    number_free(memory, old_size);
    return moved;
}

bool wipe_set_up(struct error *error)
{
    mp_set_memory_functions(number_allocate, number_reallocate, number_free);

    /* The limit alone does not stop a dump that the kernel pipes to a collector. */
    if (setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0}) != 0 || prctl(PR_SET_DUMPABLE, 0) != 0)
        return FAIL_ERRNO(error, ERROR_OPERATOR, "cannot turn core dumps off");
    return true;
}

__attribute__((noinline, no_sanitize_address)) void wipe_stack(void)
{
    uint8_t below[96 * KIB]; /* GMP puts temporaries of up to 32 KiB each on the stack */
    explicit_bzero(below, sizeof below);
}
