/* The token's PIN, which is read for each login and wiped after it. */
#pragma once

#include "base/config.h"

/* Use as `SCOPED(pin) pin = {0};`. */
struct pin {
    uint8_t bytes[256];
    size_t size;
};

/*
 * Reads [signer] pin_file or, if that is not set, the systemd credential "pin". The file has one
 * line of text, in any form that text_decode() knows. White space around it is dropped.
 */
MUST_USE bool pin_read(const struct config *config, struct pin *pin, struct error *error);
void pin_free(struct pin *pin);
