#include "support/unit.h"

#include <limits.h>
#include <unistd.h>

#include "base/file.h"
#include "base/limits.h"

/* SplitMix64 */
uint64_t seeded_next(uint64_t *state)
{
    uint64_t z = *state += 0x9E3779B97F4A7C15U;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9U;
    z = (z ^ z >> 27) * 0x94D049BB133111EBU;
    return z ^ z >> 31;
}

const char *vector_path(const char *name)
{
    static char path[PATH_MAX];
    const char *folder = getenv("HAWSER_VECTORS");
    if (!folder || access(folder, R_OK) != 0) {
        if (getenv("CI"))
            fail_msg("CI needs the public vectors, and HAWSER_VECTORS names no folder");
        print_message("skipped: HAWSER_VECTORS names no folder of public vectors\n");
        skip();
    }
    (void)snprintf(path, sizeof path, "%s/%s", folder, name);
    return path;
}

void vector_read(const char *name, struct buffer *out)
{
    struct error error;
    assert_ok(file_read(vector_path(name), 16 * MIB, out, &error));
}
