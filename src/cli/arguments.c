#include "cli/arguments.h"

#include "admin/table.h"

const struct parameter common_options[COMMON_COUNT] = {
    [COMMON_JSON] = FLAG("json", "print the result as JSON"),
    [COMMON_CONFIG] =
        FILE_OPTION("config", "default: $HAWSER_CONFIG, or " SYSCONFDIR "/hawser/hawser.conf"),
    [COMMON_HELP] = FLAG("help", "describe a command"),
};

struct cursor {
    char **next;
    char **end;
};

bool operation_is_about(const struct operation *operation, const char *noun)
{
    if (operation->api_only || !noun)
        return !operation->api_only;
    size_t length = strlen(noun);
    return strncmp(operation->name, noun, length) == 0 &&
           (operation->name[length] == '\0' || operation->name[length] == ' ');
}

/* Takes one more word of the command's name. */
static bool extend_name(struct arguments *arguments, const char *word, struct error *error)
{
    struct buffer *name = &arguments->name;
    bool known = false;
    buffer_format(name, "%s%s", name->size ? " " : "", word);
    for (const struct operation *const *group = operation_groups; *group; group++) {
        for (const struct operation *operation = *group; operation->name; operation++) {
            if (!operation_is_about(operation, buffer_text(name)))
                continue;
            known = true;
            if (strcmp(operation->name, buffer_text(name)) == 0)
                arguments->call.operation = operation;
        }
    }
    if (!known)
        return FAIL(error, ERROR_USAGE, "there is no command \"%s\"", buffer_text(name));
    if (!arguments->noun)
        arguments->noun = word;
    return true;
}

static bool take_positional(struct call *call, const char *word, struct error *error)
{
    for (size_t i = 0; i < MAX_PARAMETERS; i++) {
        if (call->operation->parameters[i].positional && !call->values[i]) {
            call->values[i] = word;
            return true;
        }
    }
    return FAIL(error, ERROR_USAGE, "\"%s\" is one argument too many; does a list need quotes?",
                word);
}

static bool take_option(struct arguments *arguments, const char *word, struct cursor *cursor,
                        struct error *error)
{
    const char *value = strchr(word, '=');
    OWNED(char) name = string_format("%.*s", (int)strcspn(word + 2, "="), word + 2);
    const struct operation *operation = arguments->call.operation;
    int index = operation ? operation_parameter(operation, name) : -1;
    const struct parameter *parameter = NULL;
    const char **place = NULL;
    for (size_t i = 0; i < COMMON_COUNT; i++) {
        if (strcmp(name, common_options[i].name) == 0) {
            parameter = &common_options[i];
            place = &arguments->common[i];
        }
    }
    bool is_common = parameter != NULL;
    if (index >= 0 && !operation->parameters[index].positional) {
        parameter = &operation->parameters[index];
        place = &arguments->call.values[index];
    }
    if (!parameter)
        return FAIL(error, ERROR_USAGE, "there is no option --%s", name);

    bool needs_value = parameter->type != PARAMETER_FLAG;
    if (*place && (needs_value || !is_common))
        return FAIL(error, ERROR_USAGE, "--%s is given twice", name);
    if (value && !needs_value)
        return FAIL(error, ERROR_USAGE, "--%s takes no value", name);
    if (!value && needs_value && cursor->next == cursor->end) {
        arguments->unfinished = parameter;
        return FAIL(error, ERROR_USAGE, "--%s needs a value", name);
    }
    *place = !needs_value ? "" : value ? value + 1 : *cursor->next++;
    return true;
}

static bool asks_for_help(const char *word, bool is_first)
{
    return strcmp(word, "-h") == 0 || (is_first && strcmp(word, "help") == 0);
}

bool arguments_parse(int count, char **words, struct arguments *arguments, struct error *error)
{
    struct cursor cursor = {words, words + count};
    bool options_ended = false;
    while (cursor.next < cursor.end) {
        const char *word = *cursor.next++;
        if (asks_for_help(word, arguments->name.size == 0) && !options_ended)
            arguments->common[COMMON_HELP] = "";
        else if (options_ended || word[0] != '-' || !word[1])
            TRY(arguments->call.operation ? take_positional(&arguments->call, word, error)
                                          : extend_name(arguments, word, error));
        else if (strcmp(word, "--") == 0)
            options_ended = true;
        else if (strcmp(word, "--version") == 0)
            arguments->version = true;
        else if (word[1] == '-')
            TRY(take_option(arguments, word, &cursor, error));
        else
            return FAIL(error, ERROR_USAGE, "there is no option %s", word);
    }
    return true;
}

bool arguments_open_files(struct arguments *arguments, struct error *error)
{
    struct call *call = &arguments->call;
    bool input_taken = false;
    for (size_t i = 0; i < MAX_PARAMETERS; i++) {
        if (call->operation->parameters[i].type != PARAMETER_FILE || !call->values[i])
            continue;
        if (strcmp(call->values[i], "-") != 0) {
            call->streams[i] = fopen(call->values[i], "rbe");
            if (!call->streams[i])
                return FAIL_ERRNO(error, ERROR_OPERATOR, "%s", call->values[i]);
            continue;
        }
        if (input_taken)
            return FAIL(error, ERROR_USAGE, "only one file can be standard input");
        input_taken = true;
        call->values[i] = "standard input";
        call->streams[i] = stdin;
    }
    return true;
}

void arguments_free(struct arguments *arguments)
{
    buffer_free(&arguments->name);
    for (size_t i = 0; i < MAX_PARAMETERS; i++) {
        if (arguments->call.streams[i] && arguments->call.streams[i] != stdin)
            (void)fclose(arguments->call.streams[i]);
    }
}
