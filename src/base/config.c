#include "base/config.h"

#include <ini.h>
#include <strings.h>

#include "base/clock.h"
#include "base/encoding.h"
#include "base/file.h"
#include "base/limits.h"
#include "base/text.h"

enum kind {
    KIND_TEXT,
    KIND_COUNT,
    KIND_DURATION,
    KIND_SWITCH,
};

static const struct setting {
    const char *section;
    const char *name;
    enum kind kind;
    const char *fallback;
    size_t offset;
} settings[] = {
#define SETTING(section, name, kind, fallback) \
    {#section, #name, KIND_##kind, fallback, offsetof(struct config, section##_##name)},
#include "base/settings.def"
#undef SETTING
};

struct reading {
    struct config *config;
    const char *rest;
    int line;
    int failed_line;
    bool seen[COUNT(settings)];
    struct error *error;
};

static bool parse_switch(const char *text, bool *value, struct error *error)
{
    static const char *const words[] = {"no", "yes", "false", "true", "off", "on", "0", "1"};
    for (size_t i = 0; i < COUNT(words); i++) {
        if (strcasecmp(text, words[i]) == 0) {
            *value = i % 2;
            return true;
        }
    }
    return FAIL(error, ERROR_OPERATOR, "\"%s\" is neither yes nor no", text);
}

/* inih drops a comment that starts with " ;". One that starts with " #" is dealt with here. */
static bool unquote(struct config *config, enum kind kind, const char **text, struct error *error)
{
    const char *start = *text;
    bool quoted = *start == '"';
    const char *end = quoted ? strchr(++start, '"') : start;
    if (!end)
        return FAIL(
            error, ERROR_OPERATOR,
            "the closing quotation mark is missing, or a \" ;\" before it starts a comment");
    if (quoted) {
        const char *rest = end + 1 + strspn(end + 1, " \t");
        if (*rest && *rest != '#')
            return FAIL(error, ERROR_OPERATOR, "there is text after the closing quotation mark");
    } else {
        for (const char *word = start; *word && *word != '#'; word = end + strspn(end, " \t"))
            end = word + strcspn(word, " \t");
        if (*end && kind == KIND_TEXT)
            return FAIL(error, ERROR_OPERATOR,
                        "\" #\" may be part of the value or start a comment; put the value in "
                        "quotation marks");
    }
    *text = arena_format(&config->arena, "%.*s", (int)(end - start), start);
    return true;
}

static bool assign(struct config *config, const struct setting *setting, const char *text,
                   struct error *error)
{
    TRY(unquote(config, setting->kind, &text, error));
    void *field = (char *)config + setting->offset;
    switch (setting->kind) {
    case KIND_TEXT:
        if (!text_is_utf8(bytes_of_text(text)))
            return FAIL(error, ERROR_OPERATOR, "the value is not UTF-8; save the file as UTF-8");
        *(const char **)field = *text ? arena_text(&config->arena, text) : NULL;
        return true;
    case KIND_COUNT:
        return decimal_decode(text, INT64_MAX, field) ||
               FAIL(error, ERROR_OPERATOR, "\"%s\" is not a whole number", text);
    case KIND_DURATION:
        return duration_parse(text, field, error);
    case KIND_SWITCH:
        return parse_switch(text, field, error);
    }
    return FAIL(error, ERROR_BUG, "a setting has no kind");
}

static bool set(struct reading *reading, const char *section, const char *name, const char *value)
{
    if (!*section)
        return FAIL(reading->error, ERROR_OPERATOR, "%s comes before any [section]", name);
    for (size_t i = 0; i < COUNT(settings); i++) {
        if (strcasecmp(section, settings[i].section) != 0 ||
            strcasecmp(name, settings[i].name) != 0)
            continue;
        if (reading->seen[i])
            return FAIL(reading->error, ERROR_OPERATOR, "[%s] %s is set twice", section, name);
        reading->seen[i] = true;
        return assign(reading->config, &settings[i], value, reading->error) ||
               FAIL_IN(reading->error, "[%s] %s", section, name);
    }
    return FAIL(reading->error, ERROR_OPERATOR, "there is no setting [%s] %s", section, name);
}

/* inih leaves no-break spaces, and spaces inside a section's brackets. */
static const char *trim(struct reading *reading, const char *text)
{
    return (const char *)arena_bytes(&reading->config->arena, text_trim(bytes_of_text(text))).data;
}

static int on_setting(void *user, const char *section, const char *name, const char *value)
{
    struct reading *reading = user;
    if (!reading->failed_line &&
        !set(reading, trim(reading, section), trim(reading, name), trim(reading, value)))
        reading->failed_line = reading->line;
    return 1;
}

/* Feeds inih one line without its indentation, which inih would read as a continuation. */
static char *next_line(char *line, int capacity, void *user)
{
    struct reading *reading = user;
    const char *start = reading->rest + strspn(reading->rest, " \t");
    if (!*start || reading->failed_line)
        return NULL;
    size_t length = strcspn(start, "\n");
    reading->rest = start + length + (start[length] != '\0');
    reading->line++;
    if (*start == '#' || *start == ';')
        length = 0;
    if (length + 2 > (size_t)capacity) {
        error_set(reading->error, ERROR_OPERATOR, "longer than %d bytes", capacity - 2);
        reading->failed_line = reading->line;
        return NULL;
    }
    memcpy(line, start, length);
    memcpy(line + length, "\n", 2);
    return line;
}

static bool parse(struct config *config, const char *text, struct error *error)
{
#if HAVE_DECL_INI_MAX_LINE
    ini_max_line = 4096; /* a connection string for several hosts outgrows inih's 200 */
#endif
    struct reading reading = {.config = config, .rest = text, .error = error};
    int bad_line = ini_parse_stream(next_line, &reading, on_setting, &reading);
    if (bad_line)
        return FAIL(error, ERROR_OPERATOR, "%s:%d: expected [section] or name = value",
                    config->path, bad_line);
    if (reading.failed_line)
        return FAIL(error, ERROR_OPERATOR, "%s:%d: %s", config->path, reading.failed_line,
                    error->text);
    return true;
}

bool config_load(const char *path, struct config *config, struct error *error)
{
    if (!path)
        path = getenv("HAWSER_CONFIG");
    config->path =
        arena_text(&config->arena, path && *path ? path : SYSCONFDIR "/hawser/hawser.conf");
    for (size_t i = 0; i < COUNT(settings); i++)
        TRY(assign(config, &settings[i], settings[i].fallback, error));

    SCOPED(buffer) raw = {0};
    SCOPED(buffer) text = {0};
    if (!file_read(config->path, MIB, &raw, error))
        return FAIL_IN(error, "cannot read the configuration (--config or HAWSER_CONFIG names it)");
    if (!text_decode(buffer_bytes(&raw), &text, error))
        return FAIL(error, ERROR_OPERATOR, "%s: %s", config->path, error->text);
    TRY(parse(config, buffer_text(&text), error));
    clock_use_offset_file(config->clock_offset_file);
    return true;
}

void config_free(struct config *config)
{
    clock_use_offset_file(NULL);
    arena_free(&config->arena);
    *config = (struct config){0};
}
