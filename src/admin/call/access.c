#include "admin/call/access.h"

#include <strings.h>

static const char *const role_names[] = {
    [ROLE_UNSTATED] = "none",
    [ROLE_VIEWER] = "viewer",
    [ROLE_OPERATOR] = "operator",
    [ROLE_ADMIN] = "admin",
};

const char *role_name(enum role role)
{
    return role_names[role];
}

enum role role_named(const char *name)
{
    for (enum role role = ROLE_VIEWER; role <= ROLE_ADMIN; role++) {
        if (strcasecmp(name, role_names[role]) == 0)
            return role;
    }
    return ROLE_UNSTATED;
}

static enum role least_role(enum role stated, bool is_read)
{
    return stated == ROLE_UNSTATED || (stated == ROLE_VIEWER && !is_read) ? ROLE_ADMIN : stated;
}

enum role operation_role(const struct operation *operation)
{
    return least_role(operation->role, operation_is_read(operation));
}

enum role groundwork_role(const struct groundwork *groundwork)
{
    return least_role(groundwork->role, false);
}

const char *call_role_forbids(const struct call *call)
{
    enum role needed = operation_role(call->operation);
    if (call->role >= needed)
        return NULL;
    return needed == ROLE_ADMIN      ? "this needs the role admin"
           : needed == ROLE_OPERATOR ? "this needs the role operator"
                                     : "this needs the role viewer";
}

static const char *confinement_forbids(const struct call *call, const char *ca)
{
    const struct operation *operation = call->operation;
    if (operation->confined == CONFINED_EXEMPT)
        return NULL;
    int named = operation_parameter_for(operation, USE_CA);
    if (named < 0 || !call->values[named] || strcmp(call->values[named], ca) != 0)
        return "the token is confined to one CA, and this request is not about that CA";
    bool beyond = operation->confined != CONFINED_OWN_CA;
    for (size_t i = 0; i < MAX_PARAMETERS; i++)
        beyond |= call->values[i] && operation->parameters[i].use == USE_BEYOND_CA;
    return beyond ? "the token is confined to one CA, and this operation reaches beyond it" : NULL;
}

const char *call_forbidden(const struct call *call)
{
    const char *reason = call_role_forbids(call);
    if (!reason && call->token && call->token->ca)
        reason = confinement_forbids(call, call->token->ca);
    return reason;
}

json_t *token_json(const struct api_token *token)
{
    return NEED(json_pack("{ss ss ss? ss?}", "name", token->name, "role", token->role, "ca",
                          token->ca, "expires_at",
                          token->expires_at ? time_text(token->expires_at).text : NULL));
}
