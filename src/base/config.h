/* The INI file that every program reads. base/settings.def lists the settings. */
#pragma once

#include <time.h>

#include "base/arena.h"
#include "base/error.h"

typedef const char *setting_TEXT;
typedef int64_t setting_COUNT;
typedef time_t setting_DURATION;
typedef bool setting_SWITCH;

/* `[signer] pool_size` is `config->signer_pool_size`. */
struct config {
#define SETTING(section, name, kind, fallback) setting_##kind section##_##name;
#include "base/settings.def"
#undef SETTING
    const char *path;
    struct arena arena;
};

/*
 * Reads `path`; if that is NULL, $HAWSER_CONFIG or else the installed hawser.conf. An unknown,
 * repeated or malformed setting is refused by line. Also points the clock at `[clock] offset_file`.
 */
MUST_USE bool config_load(const char *path, struct config *config, struct error *error);

/* Fails, naming the setting, if a TEXT setting that the caller needs is not set. */
#define CONFIG_NEED(config, section, name, error) \
    ((config)->section##_##name ||                \
     FAIL(error, ERROR_OPERATOR, "%s: [" #section "] " #name " is not set", (config)->path))

void config_free(struct config *config);
