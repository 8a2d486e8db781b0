#include "cli/help.h"

#include "admin/call/access.h"
#include "admin/openapi.h"
#include "admin/table.h"
#include "cli/arguments.h"

/* Wide enough for the longest command. */
#define ROW "  %-26s  %s\n"

char *help_spelling(const struct parameter *parameter)
{
    if (parameter->positional)
        return string_copy(parameter->placeholder);
    return parameter->placeholder
               ? string_format("--%s %s", parameter->name, parameter->placeholder)
               : string_format("--%s", parameter->name);
}

static void add_rows(const struct parameter *parameters, size_t most, struct buffer *out)
{
    for (size_t i = 0; i < most && parameters[i].name; i++) {
        OWNED(char) text = help_spelling(&parameters[i]);
        buffer_format(out, ROW, text, parameters[i].help);
    }
}

void help_commands(const char *noun, struct buffer *out)
{
    buffer_add_text(out, "Usage: hawser COMMAND [ARGUMENT]... [OPTION]...\n\nCommands:\n");
    for (const struct operation *const *group = operation_groups; *group; group++) {
        for (const struct operation *operation = *group; operation->name; operation++) {
            if (operation_is_about(operation, noun))
                buffer_format(out, ROW, operation->name, operation->summary);
        }
    }
    buffer_add_text(out, "\nOptions:\n");
    add_rows(common_options, COMMON_COUNT, out);
    buffer_add_text(out, "\nA FILE of - is standard input. The exit status is 0 for success,\n"
                         "1 for a refusal or failure, and 2 for wrong usage.\n");
}

void help_synopsis(const struct operation *operation, struct buffer *out)
{
    buffer_add_text(out, operation->name);
    for (size_t i = 0; i < MAX_PARAMETERS && operation->parameters[i].name; i++) {
        OWNED(char) text = help_spelling(&operation->parameters[i]);
        buffer_format(out, operation->parameters[i].required ? " %s" : " [%s]", text);
    }
}

void help_usage(const struct operation *operation, struct buffer *out)
{
    buffer_add_text(out, "Usage: hawser ");
    help_synopsis(operation, out);
    buffer_add_byte(out, '\n');
}

void help_bounds(const struct operation *operation, struct buffer *out)
{
    const struct groundwork *groundwork = operation->groundwork;
    if (groundwork)
        buffer_format(out,
                      "The first call makes the %s if there is none; that needs the role %s.\n",
                      groundwork->what, role_name(groundwork_role(groundwork)));
    else if (operation_is_read(operation))
        buffer_add_text(out, "It changes nothing.\n");
    if (!operation->route) {
        buffer_add_text(out, "It is not in the API.\n");
        return;
    }
    const char *path = strchr(operation->route, '/');
    buffer_format(out, "In the API it is %.*s" API_PREFIX "%s.\n", (int)(path - operation->route),
                  operation->route, path);
    buffer_format(out, "A token needs the role %s, and %s.\n", role_name(operation_role(operation)),
                  operation->confined == CONFINED_REFUSED ? "must not be confined"
                                                          : "may be confined to the CA");
}

void help_operation(const struct operation *operation, struct buffer *out)
{
    help_usage(operation, out);
    buffer_format(out, "\n%s.\n\n", operation->summary);
    add_rows(operation->parameters, MAX_PARAMETERS, out);
    add_rows(common_options, COMMON_COUNT, out);
    buffer_add_byte(out, '\n');
    help_bounds(operation, out);
}
