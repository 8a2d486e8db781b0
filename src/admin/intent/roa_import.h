/* Bringing a list of payloads into one CA, or into the hosted CAs that hold their prefixes. */
#pragma once

#include "admin/call/operation.h"

MUST_USE bool roa_import(struct call *call, json_t **result, struct error *error);
