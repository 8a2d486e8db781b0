/* RFC 8183 files as operations take and give them. */
#pragma once

#include "admin/call/operation.h"
#include "object/certificate.h"
#include "protocol/setup.h"

/* Reads a file parameter, which must be of `type` and have an anchor that is usable now. */
MUST_USE bool setup_file_read(const struct call *call, const char *name, enum setup_type type,
                              struct setup *setup, struct certificate *anchor, struct error *error);

/* A new JSON string of the XML. */
json_t *setup_file_json(const struct setup *setup);
