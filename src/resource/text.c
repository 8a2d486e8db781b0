#include "resource/text.h"

#include <strings.h>

#include "base/encoding.h"
#include "resource/number.h"
#include "resource/range.h"

/* Text pasted from a web page or a word processor has these in place of a space and a hyphen. */
#define NO_BREAK_SPACE "\xC2\xA0"
#define EN_DASH "\xE2\x80\x93"

#define QUOTED_BYTES 100

/* One item cut out of a list: FIRST, FIRST/SECOND or FIRST-SECOND. */
struct item {
    struct bytes whole;
    struct bytes first;
    char joint; /* '/', '-' or none */
    struct bytes second;
};

const char *family_name(enum family family)
{
    static const char *const names[FAMILY_COUNT] = {"as", "ipv4", "ipv6"};
    return names[family];
}

static struct bytes between(const char *start, const char *end)
{
    return (struct bytes){(const uint8_t *)start, (size_t)(end - start)};
}

static bool starts_with(const char *text, const char *start)
{
    return *text == *start && strncmp(text, start, strlen(start)) == 0;
}

/* Passes over spaces of every kind, and over the characters in `also`. */
static const char *skip_spaces(const char *at, const char *also)
{
    for (;;) {
        if (starts_with(at, NO_BREAK_SPACE))
            at += strlen(NO_BREAK_SPACE);
        else if (*at == ' ' || *at == '\t' || (*at && strchr(also, *at)))
            at++;
        else
            return at;
    }
}

#define LINE_ENDS "\r\n\v\f"
#define SEPARATORS ",;" LINE_ENDS

static const char *word_end(const char *at)
{
    while (!strchr(" \t/-" SEPARATORS, *at) && !starts_with(at, NO_BREAK_SPACE) &&
           !starts_with(at, EN_DASH))
        at++;
    return at;
}

static bool has_as_mark(struct bytes word)
{
    return word.size >= 2 && strncasecmp((const char *)word.data, "AS", 2) == 0;
}

/* "AS 64496" is one word. */
static struct bytes scan_word(const char **at)
{
    const char *start = *at;
    *at = word_end(start);
    if (*at - start == 2 && has_as_mark(between(start, *at)))
        *at = word_end(skip_spaces(*at, ""));
    return between(start, *at);
}

static struct item scan_item(const char **at)
{
    const char *start = *at;
    struct item item = {.first = scan_word(at)};
    const char *joint = skip_spaces(*at, "");
    bool en_dash = starts_with(joint, EN_DASH);
    if (*joint == '/' || *joint == '-' || en_dash) {
        item.joint = *joint == '/' ? '/' : '-';
        *at = skip_spaces(joint + (en_dash ? strlen(EN_DASH) : 1), "");
        item.second = scan_word(at);
        /* A further joint, as in "10.0.0.0/8-9", stays with the item and spoils it. */
        if (**at == '/' || **at == '-') {
            *at += strcspn(*at, " \t" SEPARATORS);
            item.second = between((const char *)item.second.data, *at);
        }
    }
    item.whole = between(start, *at);
    return item;
}

/* Puts the text before the error's sentence, with what cannot be seen spelled out. */
static bool fail_at(struct bytes text, struct error *error)
{
    bool cut = text.size > QUOTED_BYTES;
    OWNED(char) start = string_format("%.*s", cut ? QUOTED_BYTES : (int)text.size, text.data);
    SCOPED(buffer) quoted = {0};
    printable_encode(start, "", &quoted);
    return FAIL_IN(error, "\"%s%s\"", buffer_text(&quoted), cut ? "..." : "");
}

static bool parse_word(enum family family, struct bytes word, resource_number *number,
                       struct error *error)
{
    if (family == FAMILY_AS && has_as_mark(word)) {
        const char *start = (const char *)word.data;
        word = between(skip_spaces(start + 2, ""), start + word.size);
    }
    return resource_number_parse(family, word, number, error);
}

static bool parse_range(enum family family, const struct item *item, struct range *range,
                        struct error *error)
{
    TRY(parse_word(family, item->first, &range->first, error));
    range->last = range->first;
    if (item->joint == '/' && family == FAMILY_AS)
        return FAIL(error, ERROR_PEER, "AS numbers have no prefix length");
    if (item->joint == '/')
        return resource_prefix_parse(family, range->first, item->second, range, error);
    if (item->joint && !parse_word(family, item->second, &range->last, error))
        return FAIL_IN(error, "at the end of the range");
    return range->first <= range->last ||
           FAIL(error, ERROR_PEER, "the range ends before it starts");
}

static bool find_family(struct bytes word, enum family *family, struct error *error)
{
    if (has_as_mark(word))
        *family = FAMILY_AS;
    else if (memchr(word.data, ':', word.size))
        *family = FAMILY_IPV6;
    else if (memchr(word.data, '.', word.size))
        *family = FAMILY_IPV4;
    else /* A bare number too: "192.0.2.0 24" and "AS64,496" must not yield AS24 and AS496. */
        return FAIL(error, ERROR_PEER,
                    "not a resource like AS64496, 192.0.2.0/24 or 2001:db8::/32");
    return true;
}

static bool read_mixed_item(const char **at, enum family *family, struct range *range,
                            struct error *error)
{
    struct item item = scan_item(at);
    return (find_family(item.first, family, error) && parse_range(*family, &item, range, error)) ||
           fail_at(item.whole, error);
}

/* Appends to `set`, which the caller normalises. */
static bool read_family(enum family family, const char *text, struct resource_set *set,
                        struct error *error)
{
    const char *at = skip_spaces(text, LINE_ENDS);
    while (*at) {
        const char *start = at;
        struct item item = scan_item(&at);
        struct range range;
        if (item.whole.size > 0 && !parse_range(family, &item, &range, error))
            return fail_at(item.whole, error);

        at = skip_spaces(at, LINE_ENDS);
        bool comma = *at == ',';
        at = skip_spaces(at + comma, LINE_ENDS);
        if (item.whole.size == 0 || comma != (*at != '\0')) {
            error_set(error, ERROR_PEER, "a list has one comma between items and none elsewhere");
            return fail_at(bytes_of_text(start), error);
        }
        resource_set_append(set, family, range);
    }
    return true;
}

static void replace(struct resource_set *set, struct resource_set *parsed)
{
    resource_set_normalise(parsed);
    resource_set_free(set);
    *set = TAKE(*parsed);
}

bool resource_family_parse(enum family family, const char *text, struct resource_set *set,
                           struct error *error)
{
    SCOPED(resource_set) parsed = {0};
    TRY(read_family(family, text, &parsed, error));
    resource_set_normalise(&parsed);
    resource_set_union(set, &parsed, set);
    return true;
}

bool resource_text_parse(const struct resource_text *text, struct resource_set *set,
                         struct error *error)
{
    SCOPED(resource_set) parsed = {0};
    for (enum family family = 0; family < FAMILY_COUNT; family++) {
        if (text->family[family])
            TRY(read_family(family, text->family[family], &parsed, error));
        else
            resource_set_append(&parsed, family, (struct range){0, family_maximum(family)});
    }
    replace(set, &parsed);
    return true;
}

bool resource_set_parse(const char *text, struct resource_set *set, struct error *error)
{
    SCOPED(resource_set) parsed = {0};
    for (const char *at = skip_spaces(text, SEPARATORS); *at; at = skip_spaces(at, SEPARATORS)) {
        enum family family;
        struct range range;
        TRY(read_mixed_item(&at, &family, &range, error));
        resource_set_append(&parsed, family, range);
    }
    replace(set, &parsed);
    return true;
}

bool resource_item_parse(const char *text, enum family *family, struct range *range,
                         struct error *error)
{
    const char *at = skip_spaces(text, LINE_ENDS);
    TRY(read_mixed_item(&at, family, range, error));
    if (!*skip_spaces(at, LINE_ENDS))
        return true;
    error_set(error, ERROR_PEER, "only one resource may stand here");
    return fail_at(bytes_of_text(text), error);
}

static void format_range(enum family family, struct range range, const char *as_mark,
                         struct buffer *out)
{
    if (family != FAMILY_AS) {
        resource_addresses_format(family, range, out);
        return;
    }
    buffer_add_text(out, as_mark);
    resource_number_format(family, range.first, out);
    if (range.last != range.first) {
        buffer_add_byte(out, '-');
        buffer_add_text(out, as_mark);
        resource_number_format(family, range.last, out);
    }
}

void resource_item_format(enum family family, struct range range, struct buffer *out)
{
    format_range(family, range, "AS", out);
}

void resource_family_format(const struct resource_set *set, enum family family, struct buffer *out)
{
    for (size_t i = 0; i < set->family[family].count; i++) {
        if (i > 0)
            buffer_add_byte(out, ',');
        format_range(family, set->family[family].items[i], "", out);
    }
}

void resource_set_format(const struct resource_set *set, struct buffer *out)
{
    const char *separator = "";
    for (enum family family = 0; family < FAMILY_COUNT; family++) {
        for (size_t i = 0; i < set->family[family].count; i++) {
            buffer_add_text(out, separator);
            resource_item_format(family, set->family[family].items[i], out);
            separator = ", ";
        }
    }
}
