/* The command line as a call to an operation. */
#pragma once

#include "admin/call/operation.h"

enum common_option {
    COMMON_JSON,
    COMMON_CONFIG,
    COMMON_HELP,
    COMMON_COUNT,
};

/* Those that every command takes. */
extern const struct parameter common_options[COMMON_COUNT];

struct arguments {
    struct call call;                   /* its operation is NULL if the words name none */
    const char *noun;                   /* the first word, if any */
    struct buffer name;                 /* as much of the command's name as was given */
    const char *common[COMMON_COUNT];   /* the values of common_options */
    const struct parameter *unfinished; /* a last option that lacks its value */
    bool version;
};

/* Failures are ERROR_USAGE. */
MUST_USE bool arguments_parse(int count, char **words, struct arguments *arguments,
                              struct error *error);

/* Opens each file parameter; "-" is standard input. */
MUST_USE bool arguments_open_files(struct arguments *arguments, struct error *error);
void arguments_free(struct arguments *arguments);

/* Whether it is a command whose name is `noun`, or starts with those words. NULL fits any. */
bool operation_is_about(const struct operation *operation, const char *noun);
