#include "protocol/xml_datatype.h"

#include <inttypes.h>
#include <libxml/xmlregexp.h>
#include <libxml/xmlschemastypes.h>
#include <limits.h>
#include <openssl/evp.h>
#include <stdio.h>

#include "base/clock.h"
#include "base/encoding.h"
#include "protocol/xml_source.h"

#define BASE64_DIGITS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"

enum datatype_kind {
    DATATYPE_STRING,
    DATATYPE_TOKEN,
    DATATYPE_BASE64,
    DATATYPE_POSITIVE_INTEGER,
    DATATYPE_BUILT_IN, /* a token whose form libxml2 checks */
};

struct xml_datatype {
    enum datatype_kind kind;
    const char *name;
    xmlSchemaType *built_in;
    int64_t min_length;
    int64_t max_length;
    int64_t max_inclusive;
    const char *pattern;
    xmlRegexp *regexp;
    char alphabet[128]; /* the ASCII characters of a pattern of the form [...]*, or empty */
};

static void collapse(const char *text, struct buffer *out)
{
    uint8_t *start = buffer_extend(out, strlen(text));
    uint8_t *to = start;
    for (bool after_space = false; *text; text++) {
        bool is_space = *text == ' ' || *text == '\t' || *text == '\r' || *text == '\n';
        if (!is_space && after_space && to > start)
            *to++ = ' ';
        if (!is_space)
            *to++ = (uint8_t)*text;
        after_space = is_space;
    }
    buffer_truncate(out, (size_t)(to - out->data));
}

const char *xml_token(const char *text, struct arena *arena)
{
    if (!text)
        return NULL;
    struct buffer token = {0};
    collapse(text, &token);
    return (const char *)arena_take(arena, &token).data;
}

bool xml_token_is(const char *text, const char *word)
{
    text += strspn(text, XML_SPACE);
    size_t size = strlen(word);
    return strncmp(text, word, size) == 0 && !text[size + strspn(text + size, XML_SPACE)];
}

bool xml_positive_integer(const char *text, int64_t maximum, int64_t *value)
{
    SCOPED(buffer) token = {0};
    collapse(text, &token);
    const char *digits = buffer_text(&token);
    return decimal_decode(digits + (*digits == '+'), maximum, value) && *value > 0;
}

bool xml_base64(const char *text, struct arena *arena, struct bytes *bytes, struct error *error)
{
    /* The text is checked, so each line of whole groups can go straight to the decoder. */
    SCOPED(buffer) out = {0};
    for (;;) {
        text += strspn(text, XML_SPACE);
        size_t size = strcspn(text, XML_SPACE "=");
        size_t whole = size - size % 4;
        if (whole == 0 || whole > INT_MAX)
            break;
        uint8_t *to = buffer_extend(&out, whole / 4 * 3);
        if (EVP_DecodeBlock(to, (const uint8_t *)text, (int)whole) < 0)
            return FAIL(error, ERROR_PEER, "base64 cannot be decoded");
        text += whole;
    }
    TRY(base64_decode(bytes_of_text(text), &out, error));
    *bytes = arena_take(arena, &out);
    return true;
}

bool xml_date_time(const char *text, time_t *time, struct error *error)
{
    SCOPED(buffer) token = {0};
    collapse(text, &token);
    char *end_of_day = strstr((char *)token.data, "T24");
    if (end_of_day)
        end_of_day[1] = end_of_day[2] = '0';
    TRY(time_parse(buffer_text(&token), time, error));
    *time += end_of_day ? DAY : 0;
    return true;
}

struct xml_datatype *xml_datatype_new(const char *name, struct arena *arena)
{
    static const char *const names[] = {
        [DATATYPE_STRING] = "string",
        [DATATYPE_TOKEN] = "token",
        [DATATYPE_BASE64] = "base64Binary",
        [DATATYPE_POSITIVE_INTEGER] = "positiveInteger",
    };
    struct xml_datatype *type = arena_allocate(arena, 1, sizeof *type);
    type->name = arena_text(arena, name);
    type->max_length = type->max_inclusive = INT64_MAX;
    while (type->kind < DATATYPE_BUILT_IN && strcmp(name, names[type->kind]) != 0)
        type->kind++;
    type->built_in = xmlSchemaGetPredefinedType(
        (const xmlChar *)name, (const xmlChar *)"http://www.w3.org/2001/XMLSchema");
    return type->built_in ? type : NULL;
}

static bool matches(const struct xml_datatype *type, const char *text)
{
    return xmlRegexpExec(type->regexp, (const xmlChar *)text) == 1;
}

static void regexp_free(void *regexp)
{
    xmlRegFreeRegexp(regexp);
}

/* libxml2's matcher is slow on long text, so for a repeated class it is asked once per character.
 */
static bool set_pattern(struct xml_datatype *type, const char *pattern, struct arena *arena)
{
    type->pattern = arena_text(arena, pattern);
    type->regexp = xmlRegexpCompile((const xmlChar *)pattern);
    TRY(type->regexp);
    arena_keep(arena, type->regexp, regexp_free);
    if (pattern[0] != '[' || strcmp(strchrnul(pattern, ']'), "]*") != 0)
        return true;
    char *next = type->alphabet;
    for (int c = ' '; c <= '~'; c++) {
        if (matches(type, (const char[]){(char)c, '\0'}))
            *next++ = (char)c;
    }
    return true;
}

bool xml_datatype_restrict(struct xml_datatype *type, const char *facet, const char *value,
                           struct arena *arena)
{
    if (type->kind == DATATYPE_POSITIVE_INTEGER)
        return strcmp(facet, "maxInclusive") == 0 &&
               decimal_decode(value, INT64_MAX, &type->max_inclusive);
    if (strcmp(facet, "minLength") == 0)
        return decimal_decode(value, INT64_MAX, &type->min_length);
    if (strcmp(facet, "maxLength") == 0)
        return decimal_decode(value, INT64_MAX, &type->max_length);
    return strcmp(facet, "pattern") == 0 && type->kind != DATATYPE_BASE64 && !type->pattern &&
           set_pattern(type, value, arena);
}

struct character_text {
    char text[16];
};

/* The character that `at` starts with, in a form that shows even if it is invisible. */
static struct character_text character_text(const char *at)
{
    struct character_text result;
    unsigned long code = 0;
    (void)xml_character(bytes_of_text(at), &code);
    if (code >= ' ' && code <= '~')
        (void)snprintf(result.text, sizeof result.text, "\"%c\"", *at);
    else
        (void)snprintf(result.text, sizeof result.text, "U+%04X", (unsigned)code);
    return result;
}

static bool check_length(const struct xml_datatype *type, size_t length, const char *unit,
                         struct error *error)
{
    if (length < (size_t)type->min_length)
        return FAIL(error, ERROR_PEER, "its length of %zu %s is below the minimum of %" PRId64,
                    length, unit, type->min_length);
    if (length > (size_t)type->max_length)
        return FAIL(error, ERROR_PEER, "its length of %zu %s is past the limit of %" PRId64, length,
                    unit, type->max_length);
    return true;
}

/* XML Schema part 2, 3.2.16. libxml2's own check passes over foreign characters. */
static bool check_base64(const struct xml_datatype *type, const char *text, struct error *error)
{
    size_t digits = 0;
    char last = 'A';
    for (size_t size; text += strspn(text, XML_SPACE), (size = strspn(text, BASE64_DIGITS));) {
        digits += size;
        text += size;
        last = text[-1];
    }
    size_t padding = 0;
    for (; *text == '='; text += 1 + strspn(text + 1, XML_SPACE))
        padding++;

    if (*text && strchr(BASE64_DIGITS, *text))
        return FAIL(error, ERROR_PEER, "the base64 goes on after its padding");
    if (*text)
        return FAIL(error, ERROR_PEER, "character %s is not base64", character_text(text).text);
    if ((digits + padding) % 4 != 0 || padding > 2)
        return FAIL(error, ERROR_PEER, "the base64 is cut short or wrongly padded");
    if (padding && !strchr(padding == 1 ? "AEIMQUYcgkosw048" : "AQgw", last))
        return FAIL(error, ERROR_PEER, "the base64 has spare bits set in its last digit");
    return check_length(type, digits * 3 / 4, "bytes", error);
}

static size_t character_count(const char *text)
{
    size_t count = 0;
    for (; *text; text++)
        count += ((uint8_t)*text & 0xC0) != 0x80;
    return count;
}

static bool check_string(const struct xml_datatype *type, const char *text, struct error *error)
{
    size_t plain = strspn(text, type->alphabet);
    TRY(check_length(type, plain + character_count(text + plain), "characters", error));
    if (type->kind == DATATYPE_BUILT_IN &&
        xmlSchemaValidatePredefinedType(type->built_in, (const xmlChar *)text, NULL) != 0)
        return FAIL(error, ERROR_PEER, "\"%.80s\" is not an xsd:%s", text, type->name);
    if (!type->pattern || (*type->alphabet && !text[plain]) || matches(type, text + plain))
        return true;
    if (*type->alphabet)
        return FAIL(error, ERROR_PEER, "character %s at position %zu does not fit the pattern %s",
                    character_text(text + plain).text, plain + 1, type->pattern);
    return FAIL(error, ERROR_PEER, "\"%.80s\" does not fit the pattern %s", text, type->pattern);
}

bool xml_datatype_check(const struct xml_datatype *type, const char *text, struct error *error)
{
    if (type->kind == DATATYPE_STRING)
        return check_string(type, text, error);
    if (type->kind == DATATYPE_BASE64)
        return check_base64(type, text, error);
    if (type->kind == DATATYPE_POSITIVE_INTEGER) {
        int64_t value;
        return xml_positive_integer(text, type->max_inclusive, &value) ||
               FAIL(error, ERROR_PEER, "\"%.80s\" is not an integer from 1 to %" PRId64, text,
                    type->max_inclusive);
    }
    SCOPED(buffer) token = {0};
    collapse(text, &token);
    return check_string(type, buffer_text(&token), error);
}
