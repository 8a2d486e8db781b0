/*
 * The one description of an operation, and the arguments of a call to it. The command line and the
 * HTTP API are two fronts on a table of these; help, man page, completion and OpenAPI come from it.
 */
#pragma once

#include <stdio.h>

#include "base/json.h"
#include "ca/core/context.h"
#include "store/cas.h"
#include "store/tokens.h"

#define MAX_PARAMETERS 12

enum parameter_type {
    PARAMETER_TEXT,
    PARAMETER_NUMBER,
    PARAMETER_FLAG,
    PARAMETER_FILE, /* the front supplies a stream */
    PARAMETER_DIRECTORY,
};

/* What a parameter means to the code that runs every operation. */
enum parameter_use {
    USE_BEYOND_CA, /* a confined token may not give it */
    USE_PLAIN,
    USE_CA,      /* names the CA that the call is about */
    USE_DRY_RUN, /* makes the call a read */
    USE_AFTER,   /* where a page starts */
    USE_LIMIT,   /* how long a page is */
};

struct parameter {
    const char *name;
    const char *placeholder; /* such as "FILE"; NULL for a flag */
    const char *help;
    enum parameter_type type;
    enum parameter_use use;
    bool positional;
    bool required;
};

/* clang-format off */
#define ARGUMENT(name, placeholder, help) \
    {name, placeholder, help, PARAMETER_TEXT, USE_PLAIN, true, true}
#define OPTION(name, placeholder, help) \
    {name, placeholder, help, PARAMETER_TEXT, USE_PLAIN, false, false}
#define REQUIRED_OPTION(name, placeholder, help) \
    {name, placeholder, help, PARAMETER_TEXT, USE_PLAIN, false, true}
#define NUMBER_OPTION(name, help) {name, "N", help, PARAMETER_NUMBER, USE_PLAIN, false, false}
#define FILE_ARGUMENT(name, help) {name, "FILE", help, PARAMETER_FILE, USE_PLAIN, true, true}
#define FILE_OPTION(name, help) {name, "FILE", help, PARAMETER_FILE, USE_PLAIN, false, false}
#define REQUIRED_FILE(name, help) {name, "FILE", help, PARAMETER_FILE, USE_PLAIN, false, true}
#define DIRECTORY_OPTION(name, help) \
    {name, "DIR", help, PARAMETER_DIRECTORY, USE_PLAIN, false, false}
#define FLAG(name, help) {name, NULL, help, PARAMETER_FLAG, USE_PLAIN, false, false}
#define BEYOND_CA_FLAG(name, help) {name, NULL, help, PARAMETER_FLAG, USE_BEYOND_CA, false, false}

#define CA_ARGUMENT_AS(placeholder, help) \
    {"ca", placeholder, help, PARAMETER_TEXT, USE_CA, true, true}
#define CA_OPTION(help) {"ca", "CA", help, PARAMETER_TEXT, USE_CA, false, false}
#define AFTER_OPTION(placeholder, help) \
    {"after", placeholder, help, PARAMETER_TEXT, USE_AFTER, false, false}
#define LIMIT_OPTION \
    {"limit", "N", "at most N entries", PARAMETER_NUMBER, USE_LIMIT, false, false}
#define DRY_RUN_FLAG {"dry-run", NULL, "print the difference and change nothing", \
    PARAMETER_FLAG, USE_DRY_RUN, false, false}
/* clang-format on */

#define CA_ARGUMENT CA_ARGUMENT_AS("CA", "the CA's handle")
#define CHILD_ARGUMENT ARGUMENT("child", "CHILD", "the child's handle")
#define PAGE_OPTIONS                                               \
    OPTION("search", "TEXT", "only handles that start with TEXT"), \
        AFTER_OPTION("HANDLE", "only handles after HANDLE"), LIMIT_OPTION

/*
 * A shape is JSON: an object of shapes, an array of one shape, or the name of a type or of a shape
 * in admin/shapes.c. A "?" after that name allows null, and after a key it allows the member to be
 * absent. "A|B" is either.
 */
#define SHAPE(...) #__VA_ARGS__

/* Each may do all that those before it may. */
enum role {
    ROLE_UNSTATED, /* such a caller may run nothing, and such an operation needs ROLE_ADMIN */
    ROLE_VIEWER,
    ROLE_OPERATOR,
    ROLE_ADMIN,
};

/* What a token that is confined to one CA may do with an operation. */
enum confined {
    /*
     * So it must be if the operation can make or touch another CA, choose whose allocation the CA
     * gets, or choose a URL that a worker will call.
     */
    CONFINED_REFUSED,
    CONFINED_OWN_CA, /* run it, if the USE_CA parameter names that CA */
    CONFINED_EXEMPT, /* run it: it is about the API itself, and ignores any parameter */
};

/* In a read, PostgreSQL refuses every write, and the signer client all but a request for status. */
enum effect {
    EFFECT_WRITES, /* runs in one transaction, which also logs it */
    EFFECT_STEPS,  /* is logged, then runs its own transactions */
    EFFECT_SCHEMA, /* like EFFECT_WRITES, on a database of any version */
    EFFECT_SIGNS,  /* uses the token's keys; needs no database, and cannot write to one */
    EFFECT_READS,  /* a read, in one snapshot */
    EFFECT_PROBES, /* a read that runs even if the database is away */
    EFFECT_NONE,   /* a read that gets neither configuration, database nor signer */
};

struct call;

/*
 * Something that a read needs, and that is made only when first needed. That is a write of its own
 * ahead of the read, logged under the operation's name, and not every reader may cause it.
 */
struct groundwork {
    const char *what; /* "BPKI identity" */
    enum role role;

    /* Is a read, unless `lock` is set: then no other can lay it until the transaction ends. */
    bool (*is_laid)(const struct call *call, bool lock, bool *laid, struct error *error);
    bool (*lay)(const struct call *call, struct error *error);
};

/* Left out, a field is at its strictest: a logged write, for an admin, unconfined, with no route.
 */
struct operation {
    const char *name; /* "child add" */
    const char *summary;
    struct parameter parameters[MAX_PARAMETERS];
    const char *result; /* a SHAPE */

    /* The API gives a list in pages if this is set. It takes AFTER_OPTION and LIMIT_OPTION. */
    struct {
        const char *list;   /* the field of the result that holds it; NULL if it is the result */
        const char *cursor; /* the field of an entry that the next page starts after */
    } paging;

    enum effect effect;
    const struct groundwork *groundwork;
    enum role role; /* the least that may run it; read it with operation_role() */
    enum confined confined;
    const char *route; /* "POST /cas/{ca}/children"; NULL if it is for the command line alone */
    bool api_only;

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
    enum role role;                     /* the actor's */
    const struct api_token *token;      /* NULL on the command line */
    const char *values[MAX_PARAMETERS]; /* by parameter; "" for a flag, a name for a file */
    FILE *streams[MAX_PARAMETERS];
    const struct retry *retry; /* if set, a write is done once, and its result is given again */
    void (*progress)(const char *stage, size_t done,
                     size_t total); /* or NULL; total 0 is unknown */
};

bool operation_is_read(const struct operation *operation);

/* The index of a parameter, by its name or by its use; -1 if the operation has none such. */
int operation_parameter(const struct operation *operation, const char *name);
int operation_parameter_for(const struct operation *operation, enum parameter_use use);

/* An ERROR_USAGE if a required parameter is missing. */
MUST_USE bool call_check(const struct call *call, struct error *error);

bool call_is_dry_run(const struct call *call);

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
