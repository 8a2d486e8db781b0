/* The operator's operations. The command line and the HTTP API are two fronts on this one table. */
#pragma once

#include <stdio.h>

#include "base/json.h"
#include "ca/core/context.h"
#include "store/cas.h"
#include "store/tokens.h"

#define MAX_PARAMETERS 12

struct parameter {
    const char *name;
    const char *placeholder; /* such as "FILE"; NULL for a flag */
    const char *help;
    bool positional;
    bool required;
    bool is_file; /* the front supplies a stream */
};

/* clang-format off */
#define ARGUMENT(name, placeholder, help) {name, placeholder, help, true, true, false}
#define FILE_ARGUMENT(name, help) {name, "FILE", help, true, true, true}
#define OPTION(name, placeholder, help) {name, placeholder, help, false, false, false}
#define REQUIRED_OPTION(name, placeholder, help) {name, placeholder, help, false, true, false}
#define FILE_OPTION(name, help) {name, "FILE", help, false, false, true}
#define REQUIRED_FILE(name, help) {name, "FILE", help, false, true, true}
#define FLAG(name, help) {name, NULL, help, false, false, false}
/* clang-format on */

#define CA_ARGUMENT ARGUMENT("ca", "CA", "the CA's handle")
#define CHILD_ARGUMENT ARGUMENT("child", "CHILD", "the child's handle")
#define DRY_RUN_FLAG FLAG("dry-run", "print the difference and change nothing")
#define LIMIT_OPTION OPTION("limit", "N", "at most N entries")
#define PAGE_OPTIONS                                               \
    OPTION("search", "TEXT", "only handles that start with TEXT"), \
        OPTION("after", "HANDLE", "only handles after HANDLE"), LIMIT_OPTION

/* The least role that may run an operation. */
enum role {
    ROLE_VIEWER,
    ROLE_OPERATOR,
    ROLE_ADMIN,
};

const char *role_name(enum role role);
MUST_USE bool role_parse(const char *name, enum role *role);

/* A new object that describes a token, without its secret. */
json_t *token_json(const struct api_token *token);

enum effect {
    EFFECT_READS,  /* runs in one snapshot */
    EFFECT_WRITES, /* runs in one transaction, which also logs it; --dry-run rolls that back */
    EFFECT_STEPS,  /* is logged, then runs its own transactions */
    EFFECT_SCHEMA, /* like EFFECT_WRITES, on a database of any version */
    EFFECT_PROBES, /* runs even if the database is away */
    EFFECT_NONE,   /* needs neither configuration nor database */
};

struct call;

struct operation {
    const char *name; /* "child add" */
    const char *summary;
    struct parameter parameters[MAX_PARAMETERS];
    enum effect effect;
    enum role role;
    const char *route; /* "POST /cas/{ca}/children"; NULL if it is for the command line alone */

    /*
     * It can make or touch another CA, choose whose allocation the CA gets, or choose a URL that a
     * worker will call. A token that is confined to one CA may not run it.
     */
    bool reaches_beyond_ca;

    /* Sets `*result` to a new reference. */
    bool (*run)(struct call *call, json_t **result, struct error *error);

    const char *text_field;    /* without --json, this field of the result is all that is printed */
    const char *verdict_field; /* if this field of the result is false, the command fails */
    void (*print)(const json_t *result, struct buffer *out); /* instead of the general layout */
};

struct call {
    const struct operation *operation;
    struct context *context;            /* NULL for EFFECT_NONE */
    const char *actor;                  /* who is asking, for the log */
    const char *values[MAX_PARAMETERS]; /* by parameter; "" for a flag, a name for a file */
    FILE *streams[MAX_PARAMETERS];
    const struct retry *retry; /* if set, a write is done once, and its result is given again */
    void (*progress)(const char *stage, size_t done,
                     size_t total); /* or NULL; total 0 is unknown */
};

/* -1 if the operation has no such parameter. */
int operation_parameter(const struct operation *operation, const char *name);

/* An ERROR_USAGE if a required parameter is missing. */
MUST_USE bool call_check(const struct call *call, struct error *error);

/* Runs a checked call as its operation's effect says. */
MUST_USE bool call_run(struct call *call, json_t **result, struct error *error);

/* NULL or false if it was not given. */
const char *call_text(const struct call *call, const char *name);
bool call_flag(const struct call *call, const char *name);
FILE *call_stream(const struct call *call, const char *name);

/* Has the audit log record the value that an absent option came to. */
void call_resolve(struct call *call, const char *name, const char *value);

/* Leave `*value` alone if it was not given. */
MUST_USE bool call_number(const struct call *call, const char *name, int64_t *value,
                          struct error *error);
MUST_USE bool call_duration(const struct call *call, const char *name, time_t *value,
                            struct error *error);

/* The whole of a file parameter, owned by the context's arena. */
MUST_USE bool call_file(const struct call *call, const char *name, size_t limit,
                        struct bytes *content, struct error *error);

/* The CA that the parameter "ca" names. */
MUST_USE bool call_ca(const struct call *call, struct ca *ca, struct error *error);
MUST_USE bool call_page(const struct call *call, struct page *page, struct error *error);
void call_progress(const struct call *call, const char *stage, size_t done, size_t total);
