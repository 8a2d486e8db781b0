/* hawser: the operator's command. */
#include <pwd.h>
#include <unistd.h>

#include "admin/call/run.h"
#include "admin/openapi.h"
#include "base/encoding.h"
#include "base/file.h"
#include "base/log.h"
#include "ca/core/settings.h"
#include "cli/arguments.h"
#include "cli/completion.h"
#include "cli/help.h"
#include "cli/manual.h"
#include "cli/render.h"

static bool progress_shown;

static void show_progress(const char *stage, size_t done, size_t total)
{
    static int64_t next;
    int64_t now = clock_elapsed();
    if (!next)
        next = now + 500000;
    if (now < next)
        return;
    next = now + 200000;
    progress_shown = true;
    if (total)
        (void)fprintf(stderr, "\r\033[K%s: %zu of %zu", stage, done, total);
    else
        (void)fprintf(stderr, "\r\033[K%s: %zu", stage, done);
}

static char *describe_user(void)
{
    const struct passwd *user = getpwuid(getuid());
    const char *behind = getenv("SUDO_USER");
    SCOPED(buffer) text = {0};
    if (user)
        printable_encode(user->pw_name, "", &text);
    else
        buffer_format(&text, "uid %u", getuid());
    if (behind) {
        buffer_add_text(&text, " by sudo from ");
        printable_encode(behind, "", &text);
    }
    return string_copy(buffer_text(&text));
}

static bool run(struct arguments *arguments, json_t **result, struct error *error)
{
    struct call *call = &arguments->call;
    SCOPED(config) config = {0};
    SCOPED(context) context = {0};
    OWNED(char) actor = describe_user();
    TRY(call_check(call, error) && arguments_open_files(arguments, error));
    enum effect effect = call->operation->effect;
    if (effect != EFFECT_NONE) {
        TRY(config_load(arguments->common[COMMON_CONFIG], &config, error) &&
            settings_check(&config, error));
        context_open(&context, &config,
                     effect == EFFECT_SCHEMA                             ? DB_MIGRATION
                     : effect == EFFECT_PROBES || effect == EFFECT_SIGNS ? DB_REQUESTS
                                                                         : DB_UPKEEP);
        call->context = &context;
    }
    call->actor = actor;
    call->role = ROLE_ADMIN; /* whoever can reach the database and the signer can do anything */
    call->progress = isatty(STDERR_FILENO) ? show_progress : NULL;
    bool done = call_run(call, result, error);
    call->context = NULL;
    if (progress_shown)
        (void)fputs("\r\033[K", stderr);
    return done;
}

static void format_result(const struct arguments *arguments, json_t *result, struct buffer *out)
{
    const struct operation *operation = arguments->call.operation;
    const char *text = operation->text_field
                           ? json_string_value(json_object_get(result, operation->text_field))
                           : NULL;
    OWNED(char) json =
        arguments->common[COMMON_JSON] ? NEED(json_dumps(result, JSON_INDENT(2))) : NULL;
    if (json || text)
        buffer_add_text(out, json ? json : text);
    else if (operation->print)
        operation->print(result, out);
    else
        render(result, out);
    if (out->size && out->data[out->size - 1] != '\n')
        buffer_add_byte(out, '\n');
}

static int complain(const struct arguments *arguments, const struct error *error)
{
    SCOPED(buffer) text = {0};
    buffer_add_text(&text, "hawser: ");
    /* A file's name may be in any language, but nothing in it may steer the terminal. */
    OWNED(json_t) utf8 = json_text(error->text);
    for (const uint8_t *c = (const uint8_t *)json_string_value(utf8); *c; c++) {
        if (*c < ' ' || *c == 0x7F || (c[0] == 0xC2 && c[1] < 0xA0))
            buffer_format(&text, "\\x%02X", *c == 0xC2 ? *++c : *c);
        else
            buffer_add_byte(&text, *c);
    }
    buffer_add_byte(&text, '\n');
    if (error->class == ERROR_USAGE && arguments->call.operation)
        help_usage(arguments->call.operation, &text);
    else if (error->class == ERROR_USAGE)
        help_commands(arguments->noun, &text);
    (void)fputs(buffer_text(&text), stderr);
    return error->class == ERROR_USAGE ? 2 : 1;
}

static bool respond(struct arguments *arguments, struct buffer *out, bool *verdict,
                    struct error *error)
{
    const struct operation *operation = arguments->call.operation;
    OWNED(json_t) result = NULL;
    if (arguments->version) {
        buffer_add_text(out, "hawser " PACKAGE_VERSION "\n");
    } else if (arguments->common[COMMON_HELP] && operation) {
        help_operation(operation, out);
    } else if (arguments->common[COMMON_HELP]) {
        help_commands(arguments->noun, out);
    } else if (!operation) {
        return FAIL(error, ERROR_USAGE, "name a command");
    } else {
        TRY(run(arguments, &result, error));
        format_result(arguments, result, out);
        *verdict = !operation->verdict_field ||
                   !json_is_false(json_object_get(result, operation->verdict_field));
    }
    return true;
}

/* False unless the first word asks for the table of operations in some form. */
static bool describe_table(int count, char **words, struct buffer *out)
{
    if (count >= 1 && strcmp(words[0], "--complete") == 0) {
        completion_write(count - 1, words + 1, out);
    } else if (count == 1 && strcmp(words[0], "--manual") == 0) {
        manual_write(out);
    } else if (count == 1 && strcmp(words[0], "--describe") == 0) {
        OWNED(json_t) commands = openapi_commands();
        OWNED(char) text = NEED(json_dumps(commands, JSON_INDENT(2)));
        buffer_format(out, "%s\n", text);
    }
    return out->size > 0;
}

int main(int argc, char **argv)
{
    SCOPED(arguments) arguments = {0};
    SCOPED(buffer) out = {0};
    struct error error;
    bool verdict = true;
    log_set_threshold(LOG_LEVEL_WARNING);
    if (!describe_table(argc - 1, argv + 1, &out) &&
        (!arguments_parse(argc - 1, argv + 1, &arguments, &error) ||
         !respond(&arguments, &out, &verdict, &error)))
        return complain(&arguments, &error);
    if (!descriptor_write(STDOUT_FILENO, buffer_bytes(&out))) {
        error_set_errno(&error, ERROR_OPERATOR, "the command succeeded, but its output was lost");
        return complain(&arguments, &error);
    }
    return verdict ? 0 : 1;
}
