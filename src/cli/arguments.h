/* The command line as a call to an operation. */
#pragma once

#include "admin/call/operation.h"

struct arguments {
    struct call call; /* its operation is NULL if the words name none */
    const char *noun; /* the first word, if any */
    const char *config_path;
    bool json;
    bool help;
    bool version;
};

/* Failures are ERROR_USAGE. */
MUST_USE bool arguments_parse(int count, char **words, struct arguments *arguments,
                              struct error *error);

/* Opens each file parameter; "-" is standard input. */
MUST_USE bool arguments_open_files(struct arguments *arguments, struct error *error);
void arguments_free(struct arguments *arguments);

/* Whether the operation's name is `noun`, or starts with that word. */
bool operation_is_about(const struct operation *operation, const char *noun);
