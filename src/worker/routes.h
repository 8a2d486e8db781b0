/* The roles that a worker can run, and the routes of each. */
#pragma once

#include "worker/http.h"

#define ROLE_UPKEEP "upkeep"

/* Requests of one kind are worth serving together. Each kind has one route. */
enum sharing {
    SHARE_NONE,
    SHARE_LISTS,
    SHARE_ISSUES,
    SHARING_KINDS,
};

struct route {
    const char *role; /* NULL if every worker serves it */
    const char *prefix;
    size_t body_limit;
    void (*serve)(struct context *context, const struct http_request *request,
                  struct http_response *response);

    /* Both optional. A response whose status stays 0 means that serve() must see to the request. */
    enum sharing (*sharing_of)(struct bytes body);
    void (*serve_together)(struct context *context, const struct http_request *requests,
                           struct http_response *responses, size_t count);
};

/* Ends at NULL. */
extern const struct route *const routes[];

extern const struct route updown_route;
extern const struct route api_route;
extern const struct route ocsp_route;
extern const struct route publication_route;
extern const struct route metrics_route;
extern const struct route liveness_route;
extern const struct route readiness_route;

#define MAX_ROLES 16

struct roles {
    const char *names[MAX_ROLES];
    size_t count;
};

/* Reads a comma-separated list. NULL is every role. */
MUST_USE bool roles_parse(const char *text, struct roles *roles, struct error *error);
bool roles_include(const struct roles *roles, const char *name);

/* The route for a request URI; NULL if none of these roles has one. */
const struct route *roles_route(const struct roles *roles, const char *uri);
