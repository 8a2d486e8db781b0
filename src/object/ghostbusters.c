#include "object/ghostbusters.h"

#include <strings.h>

#include "base/text.h"

#define PROFILE "RFC 6493 5"

bool ghostbusters_parse(struct bytes content, struct arena *arena, struct ghostbusters *record,
                        struct error *error)
{
    char *text = arena_allocate(arena, content.size + 1, 1);
    size_t size = 0;
    size_t ends = 0;
    *record = (struct ghostbusters){0};
    /* RFC 6350 3.2: a line that starts with white space continues the one before. */
    for (size_t i = 0; i < content.size; i++) {
        uint8_t next = i + 1 < content.size ? content.data[i + 1] : 0;
        if (content.data[i] == '\n' && (next == ' ' || next == '\t'))
            i++;
        else if (content.data[i] != '\r' || next != '\n')
            text[size++] = (char)content.data[i];
    }
    if (strlen(text) != size || !text_is_utf8(bytes_of_text(text)))
        return FAIL(error, ERROR_PEER, "the eContent is not a vCard: it is not UTF-8 text");
    for (size_t i = 0; i < size; i++)
        ends += text[i] == '\n';
    record->lines = arena_allocate(arena, ends + 1, sizeof *record->lines);
    while (text && *text)
        record->lines[record->line_count++] = strsep(&text, "\n");
    return true;
}

/* RFC 6350 3.3: a name has any letter case, may follow a group, and may have parameters. */
static bool is_property(const char *line, const char *name)
{
    size_t end = strcspn(line, ";:");
    const char *dot = memchr(line, '.', end);
    const char *start = dot ? dot + 1 : line;
    return strchr(line, ':') && (size_t)(line + end - start) == strlen(name) &&
           strncasecmp(start, name, strlen(name)) == 0;
}

static void lint_vcard(const struct ghostbusters *record, struct findings *findings)
{
    const char **lines = record->lines;
    size_t count = record->line_count;
    if (count == 0 || strcasecmp(lines[0], "BEGIN:VCARD") != 0) {
        findings_add(findings, PROFILE, "the eContent is not a vCard: BEGIN:VCARD is not first");
        return;
    }
    bool has_version = count > 1 && strcasecmp(lines[1], "VERSION:4.0") == 0;
    bool has_end = strcasecmp(lines[count - 1], "END:VCARD") == 0;
    bool has_name = false;
    bool has_contact = false;
    if (!has_version)
        findings_add(findings, PROFILE, "the vCard's second line is not VERSION:4.0");
    if (!has_end)
        findings_add(findings, PROFILE, "the vCard's last line is not END:VCARD");
    for (size_t i = has_version ? 2 : 1; i < count - has_end; i++) {
        const char *line = lines[i];
        if (is_property(line, "FN"))
            has_name = true;
        else if (is_property(line, "ADR") || is_property(line, "TEL") || is_property(line, "EMAIL"))
            has_contact = true;
        else if (!is_property(line, "ORG") && !(i == 1 && is_property(line, "VERSION")))
            findings_add(findings, PROFILE, "the vCard's property \"%.80s\" is not allowed", line);
    }
    if (!has_name)
        findings_add(findings, PROFILE, "the vCard has no FN");
    if (!has_contact)
        findings_add(findings, PROFILE, "the vCard has none of ADR, TEL and EMAIL");
}

static void lint(const struct signed_object *object, struct findings *findings)
{
    static const char *const families[FAMILY_COUNT] = {"AS", "IPv4", "IPv6"};
    SCOPED(arena) arena = {0};
    struct ghostbusters record;
    struct error error;
    if (ghostbusters_parse(object->content, &arena, &record, &error))
        lint_vcard(&record, findings);
    else
        findings_add(findings, PROFILE, "%s", error.text);
    for (enum family family = 0; family < FAMILY_COUNT; family++) {
        if (object->ee.resources.family[family].count)
            findings_add(findings, "RFC 6493 6", "the EE lists %s resources instead of inheriting",
                         families[family]);
    }
}

const struct object_type ghostbusters_type = {
    .name = "ghostbusters",
    .oid = "1.2.840.113549.1.9.16.1.35",
    .extension = "gbr",
    .lint = lint,
};
