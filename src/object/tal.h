/* Trust anchor locators: RFC 8630. */
#pragma once

#include "base/buffer.h"

void tal_build(const char *const *uris, size_t uri_count, struct bytes public_key,
               struct buffer *out);
