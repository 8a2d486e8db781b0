#include "signer/daemon/pin.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/limits.h"
#include "base/log.h"
#include "base/text.h"
#include "signer/daemon/wipe.h"

#define LIMIT_PIN_FILE (4 * KIB)

/* A buffer with room for all that it will hold, as growing would leave a copy behind. */
struct secret {
    struct buffer buffer;
};

static struct secret secret_new(size_t capacity)
{
    return (struct secret){{.data = allocate(capacity, 1), .capacity = capacity}};
}

static void secret_free(struct secret *secret)
{
    explicit_bzero(secret->buffer.data, secret->buffer.capacity);
    buffer_free(&secret->buffer);
}

/* Not through stdio, which would keep a copy. */
static bool read_raw(const char *path, struct buffer *raw, struct error *error)
{
    SCOPED(descriptor) file = {open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK)};
    struct stat status;
    if (file.fd < 0 || fstat(file.fd, &status) != 0)
        return FAIL_ERRNO(error, ERROR_OPERATOR, "cannot open it");
    if (!S_ISREG(status.st_mode))
        return FAIL(error, ERROR_OPERATOR, "not a regular file, which each login can read again");
    if (status.st_mode & S_IROTH)
        LOG(WARNING, "every user may read the PIN file", "path", path);

    ssize_t size = read(file.fd, raw->data, LIMIT_PIN_FILE + 1);
    if (size < 0)
        return FAIL_ERRNO(error, ERROR_OPERATOR, "cannot read it");
    if ((size_t)size > LIMIT_PIN_FILE)
        return FAIL(error, ERROR_OPERATOR, "larger than the limit of %zu bytes", LIMIT_PIN_FILE);
    raw->size = (size_t)size;
    return true;
}

static bool take_line(const char *text, struct pin *pin, struct error *error)
{
    while (*text) {
        size_t length = strcspn(text, "\n");
        struct bytes line = text_trim((struct bytes){(const uint8_t *)text, length});
        text += length + (text[length] != '\0');
        if (line.size == 0)
            continue;
        if (pin->size)
            return FAIL(error, ERROR_OPERATOR, "it has several lines, and must hold the PIN alone");
        if (line.size > sizeof pin->bytes)
            return FAIL(error, ERROR_OPERATOR, "the PIN is longer than the limit of %zu bytes",
                        sizeof pin->bytes);
        memcpy(pin->bytes, line.data, line.size);
        pin->size = line.size;
    }
    return pin->size || FAIL(error, ERROR_OPERATOR, "it is empty");
}

bool pin_read(const struct config *config, struct pin *pin, struct error *error)
{
    const char *credentials = getenv("CREDENTIALS_DIRECTORY");
    if (!config->signer_pin_file && !(credentials && *credentials))
        return FAIL(error, ERROR_OPERATOR,
                    "%s: [signer] pin_file is not set, and systemd passed no credential \"pin\"",
                    config->path);
    OWNED(char) path = config->signer_pin_file ? string_copy(config->signer_pin_file)
                                               : string_format("%s/pin", credentials);

    SCOPED(secret) raw = secret_new(LIMIT_PIN_FILE + 2);
    SCOPED(secret) text = secret_new(8 * LIMIT_PIN_FILE);
    bool found = read_raw(path, &raw.buffer, error) &&
                 text_decode(buffer_bytes(&raw.buffer), &text.buffer, error) &&
                 take_line(buffer_text(&text.buffer), pin, error);
    wipe_stack();
    return found || FAIL(error, ERROR_OPERATOR, "PIN file %s: %s", path, error->text);
}

void pin_free(struct pin *pin)
{
    explicit_bzero(pin, sizeof *pin);
}
