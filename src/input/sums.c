#include "input/sums.h"

#include "base/encoding.h"
#include "base/text.h"

#define HASH_DIGITS 64

/* A line of sha256sum. A hash alone, or that of standard input, has no name. */
static bool read_entry(char *line, struct checklist_entry *entry, struct error *error)
{
    SCOPED(buffer) hash = {0};
    char *name = line + strspn(line, "0123456789abcdefABCDEF");
    if (name - line != HASH_DIGITS || !strchr(" \t", *name))
        return FAIL(error, ERROR_OPERATOR,
                    "this is not a SHA-256 hash and a file name, as sha256sum prints them");
    OWNED(char) digits = string_format("%.*s", HASH_DIGITS, line);
    TRY(hex_decode(digits, &hash, error));
    memcpy(entry->hash.bytes, hash.data, sizeof entry->hash.bytes);
    name += strspn(name, " \t");
    name += *name == '*';
    for (char *slash; (slash = strpbrk(name, "/\\"));)
        name = slash + 1;
    entry->name = *name && strcmp(name, "-") != 0 ? name : NULL;
    return true;
}

bool sums_read(struct bytes file, const char *name, struct arena *arena,
               struct checklist *checklist, struct error *error)
{
    SCOPED(buffer) decoded = {0};
    TRY(text_decode(file, &decoded, error) || FAIL_IN(error, "%s", name));
    struct bytes text = arena_take(arena, &decoded);
    struct checklist_entry *entries =
        arena_allocate(arena, text.size / HASH_DIGITS + 1, sizeof *entries);
    size_t count = 0;
    size_t number = 0;
    for (char *rest = (char *)text.data, *line; (line = strsep(&rest, "\n"));) {
        struct bytes trimmed = text_trim(bytes_of_text(line));
        number++;
        if (trimmed.size == 0)
            continue;
        line += trimmed.data - (const uint8_t *)line;
        line[trimmed.size] = '\0';
        if (!read_entry(line, &entries[count++], error))
            return FAIL_IN(error, "%s:%zu", name, number);
    }
    checklist->entries = entries;
    checklist->entry_count = count;
    if (!checklist_check(checklist, error))
        return FAIL(error, ERROR_OPERATOR, "%s: RFC 9323 4.4: %s", name, error->text);
    return true;
}
