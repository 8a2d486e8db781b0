/* Checks on the settings that end up in certificates and set-up files. */
#pragma once

#include "base/config.h"

/* Refuses a URL or lifetime that is set but cannot work. */
MUST_USE bool settings_check(const struct config *config, struct error *error);
