#include "worker/routes.h"

#include <strings.h>

const struct route *const routes[] = {
    &updown_route,  &ocsp_route,     &publication_route, &api_route,
    &metrics_route, &liveness_route, &readiness_route,   NULL,
};

bool roles_include(const struct roles *roles, const char *name)
{
    for (size_t i = 0; i < roles->count; i++) {
        if (strcmp(roles->names[i], name) == 0)
            return true;
    }
    return false;
}

static void add(struct roles *roles, const char *name)
{
    if (!roles_include(roles, name) && roles->count < MAX_ROLES)
        roles->names[roles->count++] = name;
}

bool roles_parse(const char *text, struct roles *roles, struct error *error)
{
    static const char separators[] = ",; \t";
    struct roles all = {0};
    for (const struct route *const *route = routes; *route; route++) {
        if ((*route)->role)
            add(&all, (*route)->role);
    }
    add(&all, ROLE_UPKEEP);

    *roles = text ? (struct roles){0} : all;
    for (const char *at = text ? text : ""; *(at += strspn(at, separators));) {
        size_t length = strcspn(at, separators);
        size_t i = 0;
        while (i < all.count &&
               (strlen(all.names[i]) != length || strncasecmp(at, all.names[i], length) != 0))
            i++;
        if (i == all.count)
            return FAIL(error, ERROR_OPERATOR, "there is no role \"%.*s\"", (int)length, at);
        add(roles, all.names[i]);
        at += length;
    }
    return roles->count > 0 || FAIL(error, ERROR_OPERATOR, "the list of roles is empty");
}

const struct route *roles_route(const struct roles *roles, const char *uri)
{
    for (const struct route *const *route = routes; *route; route++) {
        if (strncmp(uri, (*route)->prefix, strlen((*route)->prefix)) == 0 &&
            (!(*route)->role || roles_include(roles, (*route)->role)))
            return *route;
    }
    return NULL;
}
