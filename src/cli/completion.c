#include "cli/completion.h"

#include "admin/table.h"
#include "cli/arguments.h"

static void offer(const char *word, const char *begun, struct buffer *out)
{
    OWNED(char) line = string_format("\n%s\n", word);
    if (strncmp(word, begun, strlen(begun)) == 0 && !strstr(buffer_text(out), line))
        buffer_add_text(out, line + 1);
}

static void offer_options(const struct parameter *parameters, size_t most, const char *begun,
                          struct buffer *out)
{
    for (size_t i = 0; i < most && parameters[i].name; i++) {
        OWNED(char) option = string_format("--%s", parameters[i].name);
        if (!parameters[i].positional)
            offer(option, begun, out);
    }
}

static void offer_commands(const struct buffer *name, const char *begun, struct buffer *out)
{
    for (const struct operation *const *group = operation_groups; *group; group++) {
        for (const struct operation *operation = *group; operation->name; operation++) {
            if (!operation_is_about(operation, name->size ? buffer_text(name) : NULL))
                continue;
            const char *rest = operation->name + name->size + (name->size > 0);
            OWNED(char) word = string_format("%.*s", (int)strcspn(rest, " "), rest);
            offer(word, begun, out);
        }
    }
}

static const struct parameter *next_argument(const struct call *call)
{
    for (size_t i = 0; call->operation && i < MAX_PARAMETERS; i++) {
        if (call->operation->parameters[i].positional && !call->values[i])
            return &call->operation->parameters[i];
    }
    return NULL;
}

void completion_write(int count, char **words, struct buffer *out)
{
    SCOPED(arguments) arguments = {0};
    struct error error;
    const char *begun = count ? words[count - 1] : "";
    bool parsed = arguments_parse(count ? count - 1 : 0, words, &arguments, &error);
    const struct operation *operation = arguments.call.operation;
    const struct parameter *wanted =
        parsed && *begun != '-' ? next_argument(&arguments.call) : arguments.unfinished;
    enum parameter_type type = wanted ? wanted->type : PARAMETER_TEXT;
    buffer_add_text(out, type == PARAMETER_FILE        ? "files\n"
                         : type == PARAMETER_DIRECTORY ? "directories\n"
                                                       : "words\n");
    if (!parsed)
        return;
    if (*begun == '-') {
        if (operation)
            offer_options(operation->parameters, MAX_PARAMETERS, begun, out);
        offer_options(common_options, COMMON_COUNT, begun, out);
    } else if (!operation) {
        offer_commands(&arguments.name, begun, out);
    }
}
