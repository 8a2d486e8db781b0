/* One logfmt line per event, on standard error. Values are escaped, so outside text stays text. */
#pragma once

enum log_level {
    LOG_LEVEL_INFO,
    LOG_LEVEL_WARNING,
    LOG_LEVEL_ERROR,
};

/* Drops events below `level`. Call it before starting threads. */
void log_set_threshold(enum log_level level);

/* `fields` alternates names and values, and ends at a NULL name. NULL values are left out. */
void log_event(enum log_level level, const char *event, const char *const *fields);

/* `LOG(WARNING, "job failed", "kind", kind, "error", error.text);` */
#define LOG(level, event, ...) \
    log_event(LOG_LEVEL_##level, event, (const char *const[]){__VA_ARGS__, NULL})
