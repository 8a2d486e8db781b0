#include "cli/manual.h"

#include "admin/table.h"
#include "cli/arguments.h"
#include "cli/help.h"

static const char opening[] = ".TH HAWSER 1 \"\" \"Hawser\"\n"
                              ".SH NAME\n"
                              "hawser \\- operate an RPKI certificate authority\n"
                              ".SH SYNOPSIS\n"
                              ".B hawser\n"
                              ".I COMMAND\n"
                              ".RI [ ARGUMENT ]...\n"
                              ".RI [ OPTION ]...\n"
                              ".SH DESCRIPTION\n"
                              ".B hawser\n"
                              "manages CAs, their children and their allocations.\n"
                              "It talks to PostgreSQL and to\n"
                              ".BR hawser-signer (8)\n"
                              "itself, and needs no worker.\n"
                              "A command that is refused changes nothing.\n"
                              "A \\fIFILE\\fP of \\- is standard input.\n"
                              ".SH OPTIONS\n";

static const char middle[] = ".PP\n"
                             "Each of these stands first, in place of a command:\n"
                             ".TP\n"
                             ".B \\-\\-version\n"
                             "Print the version.\n"
                             ".TP\n"
                             ".B \\-\\-describe\n"
                             "Print every command's parameters, result, role and effect as JSON.\n"
                             ".TP\n"
                             ".B \\-\\-manual\n"
                             "Print this page.\n"
                             ".TP\n"
                             ".BI \\-\\-complete \" WORD\" ...\n"
                             "Say what could complete the last\n"
                             ".IR WORD ,\n"
                             "for a shell.\n"
                             ".SH COMMANDS\n";

static const char closing[] = ".SH EXIT STATUS\n"
                              "0 for success, 1 for a refusal or failure, and 2 for wrong usage.\n"
                              ".SH SEE ALSO\n"
                              ".BR hawser-sandbox (1),\n"
                              ".BR hawser-signer (8),\n"
                              ".BR hawser-worker (8)\n";

/* After `request`, which may be empty, nothing in the text is taken for roff. */
static void add_line(const char *request, const char *text, struct buffer *out)
{
    buffer_add_text(out, *request ? request : "\\&");
    for (const char *c = text; *c; c++) {
        const char *escape = *c == '-'    ? "\\-"
                             : *c == '\\' ? "\\e"
                             : *c == '"'  ? "\\(dq"
                             : *c == '\n' ? " "
                                          : NULL;
        buffer_add_text(out, escape ? escape : (char[]){*c, '\0'});
    }
    buffer_add_byte(out, '\n');
}

static void add_parameters(const struct parameter *parameters, size_t most, struct buffer *out)
{
    for (size_t i = 0; i < most && parameters[i].name; i++) {
        OWNED(char) spelling = help_spelling(&parameters[i]);
        add_line(".TP\n.B ", spelling, out);
        add_line("", parameters[i].help, out);
    }
}

static void add_command(const struct operation *operation, struct buffer *out)
{
    SCOPED(buffer) synopsis = {0};
    SCOPED(buffer) text = {0};
    help_synopsis(operation, &synopsis);
    buffer_format(&text, "%s.\n", operation->summary);
    help_bounds(operation, &text);
    buffer_truncate(&text, text.size - 1);
    add_line(".SS ", buffer_text(&synopsis), out);
    add_line("", buffer_text(&text), out);
    add_parameters(operation->parameters, MAX_PARAMETERS, out);
}

void manual_write(struct buffer *out)
{
    buffer_add_text(out, opening);
    add_parameters(common_options, COMMON_COUNT, out);
    buffer_add_text(out, middle);
    for (const struct operation *const *group = operation_groups; *group; group++) {
        for (const struct operation *operation = *group; operation->name; operation++) {
            if (operation_is_about(operation, NULL))
                add_command(operation, out);
        }
    }
    buffer_add_text(out, closing);
}
