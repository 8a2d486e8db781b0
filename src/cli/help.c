#include "cli/help.h"

#include "admin/table.h"
#include "cli/arguments.h"

/* Wide enough for the longest command. */
#define ROW "  %-26s  %s\n"

static void add_common_options(struct buffer *out)
{
    buffer_format(out, ROW, "--json", "print the result as JSON");
    buffer_format(out, ROW, "--config FILE",
                  "default: $HAWSER_CONFIG, or " SYSCONFDIR "/hawser/hawser.conf");
    buffer_format(out, ROW, "--help", "describe a command");
}

void help_commands(const char *noun, struct buffer *out)
{
    buffer_add_text(out, "Usage: hawser COMMAND [ARGUMENT]... [OPTION]...\n\nCommands:\n");
    for (const struct operation *const *group = operation_groups; *group; group++) {
        for (const struct operation *operation = *group; operation->name; operation++) {
            if (!noun || operation_is_about(operation, noun))
                buffer_format(out, ROW, operation->name, operation->summary);
        }
    }
    buffer_add_text(out, "\nOptions:\n");
    add_common_options(out);
    buffer_add_text(out, "\nA FILE of - is standard input. The exit status is 0 for success,\n"
                         "1 for a refusal or failure, and 2 for wrong usage.\n");
}

static char *spelling(const struct parameter *parameter)
{
    if (parameter->positional)
        return string_copy(parameter->placeholder);
    return parameter->placeholder
               ? string_format("--%s %s", parameter->name, parameter->placeholder)
               : string_format("--%s", parameter->name);
}

void help_usage(const struct operation *operation, struct buffer *out)
{
    buffer_format(out, "Usage: hawser %s", operation->name);
    for (size_t i = 0; i < MAX_PARAMETERS && operation->parameters[i].name; i++) {
        OWNED(char) text = spelling(&operation->parameters[i]);
        buffer_format(out, operation->parameters[i].required ? " %s" : " [%s]", text);
    }
    buffer_add_byte(out, '\n');
}

void help_operation(const struct operation *operation, struct buffer *out)
{
    help_usage(operation, out);
    buffer_format(out, "\n%s.\n\n", operation->summary);
    for (size_t i = 0; i < MAX_PARAMETERS && operation->parameters[i].name; i++) {
        OWNED(char) text = spelling(&operation->parameters[i]);
        buffer_format(out, ROW, text, operation->parameters[i].help);
    }
    add_common_options(out);
}
