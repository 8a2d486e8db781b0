/* Making hosted CAs in bulk. */
#pragma once

#include "admin/call/operation.h"

/*
 * Gives each of `holders` a hosted CA under `parent` unless it is a child by then. Each has a
 * transaction of its own, so none may be open. Adds the number made to `*created`.
 */
MUST_USE bool hosted_add_each(const struct call *call, const struct ca *parent,
                              const char *const *holders, size_t count, size_t *created,
                              struct error *error);
