/* Who may run what. */
#pragma once

#include "admin/call/operation.h"

const char *role_name(enum role role);

/* ROLE_UNSTATED if there is no such role. */
enum role role_named(const char *name);

/* The least role that may cause each. Only a read is ever open to a viewer. */
enum role operation_role(const struct operation *operation);
enum role groundwork_role(const struct groundwork *groundwork);

/* Both give NULL, or why the caller may not. The first can be asked before the values are read. */
const char *call_role_forbids(const struct call *call);
const char *call_forbidden(const struct call *call);

/* A new object that describes a token, without its secret. */
json_t *token_json(const struct api_token *token);
