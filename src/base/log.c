#include "base/log.h"

#include <unistd.h>

#include "base/clock.h"
#include "base/encoding.h"

static enum log_level threshold = LOG_LEVEL_INFO;

void log_set_threshold(enum log_level level)
{
    threshold = level;
}

static void add_field(struct buffer *line, const char *name, const char *value)
{
    const char *quote = !*value || strpbrk(value, " =") ? "\"" : "";
    buffer_format(line, " %s=%s", name, quote);
    printable_encode(value, "\"\\", line);
    buffer_add_text(line, quote);
}

void log_event(enum log_level level, const char *event, const char *const *fields)
{
    static const char *const names[] = {"info", "warning", "error"};
    if (level < threshold)
        return;
    SCOPED(buffer) line = {0};
    buffer_format(&line, "time=%s level=%s", time_text(clock_now()).text, names[level]);
    add_field(&line, "event", event);
    for (; fields[0]; fields += 2) {
        if (fields[1])
            add_field(&line, fields[0], fields[1]);
    }
    buffer_add_byte(&line, '\n');
    /* One write, so that threads never interleave. A log that cannot be written stops nothing. */
    __attribute__((unused)) ssize_t written = write(STDERR_FILENO, line.data, line.size);
}
