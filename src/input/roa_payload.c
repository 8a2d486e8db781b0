#include "input/roa_payload.h"

#include <inttypes.h>
#include <strings.h>

#include "base/encoding.h"
#include "input/table.h"
#include "object/roa.h"
#include "resource/number.h"
#include "resource/range.h"
#include "resource/text.h"

bool asn_parse(const char *text, uint32_t *asn, struct error *error)
{
    int64_t number;
    if (!decimal_decode(text + (strncasecmp(text, "AS", 2) == 0 ? 2 : 0), UINT32_MAX, &number))
        return FAIL(error, ERROR_OPERATOR,
                    "\"%.80s\" is not an AS number from 0 to 4294967295, such as AS64496", text);
    *asn = (uint32_t)number;
    return true;
}

static bool parse_prefix(const char *text, struct payload *payload, struct error *error)
{
    if (!strchr(text, '/') || strchr(text, '-'))
        return FAIL(error, ERROR_OPERATOR, "\"%.80s\" is not a prefix, such as 192.0.2.0/24", text);
    if (!resource_item_parse(text, &payload->family, &payload->range, error))
        return FAIL(error, ERROR_OPERATOR, "%s", error->text);
    payload->length = (uint8_t)range_prefix_length(payload->family, payload->range);
    payload->max_length = payload->length;
    return roa_prefix_check(&(struct roa_prefix){payload->range, payload->family, payload->length},
                            error) ||
           FAIL(error, ERROR_OPERATOR, "RFC 9582 4.3.1: %s", error->text);
}

static bool parse_max_length(const char *text, struct payload *payload, struct error *error)
{
    int64_t number;
    unsigned width = family_width(payload->family);
    /* Data tools write 24.0 once a column has an empty cell. */
    const char *point = strchr(text, '.');
    size_t length = point && strcmp(point, ".0") == 0 ? (size_t)(point - text) : strlen(text);
    OWNED(char) digits = string_format("%.*s", (int)length, text);
    if (!decimal_decode(digits, width, &number) || number < payload->length)
        return FAIL(error, ERROR_OPERATOR,
                    "the maximum length \"%.80s\" is not a number from %u to %u", text,
                    payload->length, width);
    payload->max_length = (uint8_t)number;
    return true;
}

bool payload_parse(const char *asn, const char *prefix, struct payload *payload,
                   struct error *error)
{
    OWNED(char) copy = string_copy(prefix);
    char *slash = strchr(copy, '/');
    char *dash = slash ? strchr(slash, '-') : NULL;
    if (dash)
        *dash = '\0';
    return asn_parse(asn, &payload->asn, error) && parse_prefix(copy, payload, error) &&
           (!dash || parse_max_length(dash + 1, payload, error));
}

struct payload_name payload_name(const struct payload *payload)
{
    struct payload_name name;
    SCOPED(buffer) address = {0};
    resource_number_format(payload->family, payload->range.first, &address);
    (void)snprintf(name.text, sizeof name.text, "AS%" PRIu32 "-%.39s-%u-%u", payload->asn,
                   buffer_text(&address), payload->length, payload->max_length);
    for (char *mark = name.text; (mark = strpbrk(mark, ".:"));)
        *mark = '_';
    return name;
}

json_t *payload_json(const struct payload *payload)
{
    SCOPED(buffer) prefix = {0};
    resource_number_format(payload->family, payload->range.first, &prefix);
    buffer_format(&prefix, "/%u", payload->length);
    return NEED(json_pack("{sI ss si}", "asn", (json_int_t)payload->asn, "prefix",
                          buffer_text(&prefix), "max_length", payload->max_length));
}

bool payload_of_json(const json_t *object, struct payload *payload, struct error *error)
{
    const char *prefix = json_string_value(json_object_get(object, "prefix"));
    TRY(parse_prefix(prefix ? prefix : "", payload, error));
    payload->asn = (uint32_t)json_integer_value(json_object_get(object, "asn"));
    payload->max_length = (uint8_t)json_integer_value(json_object_get(object, "max_length"));
    return true;
}

enum {
    ASN,
    PREFIX,
    MAX_LENGTH
};

static bool add_row(const struct table_row *row, void *argument, struct error *error)
{
    struct payloads *payloads = argument;
    struct payload payload;
    const char *max_length = row->cells[MAX_LENGTH];
    TRY(asn_parse(row->cells[ASN], &payload.asn, error));
    TRY(parse_prefix(row->cells[PREFIX], &payload, error));
    TRY(!*max_length || parse_max_length(max_length, &payload, error));
    if (payloads->count == payloads->capacity) {
        payloads->capacity = payloads->capacity * 2 + 64;
        payloads->items = reallocate(payloads->items, payloads->capacity, sizeof payload);
    }
    payloads->items[payloads->count++] = payload;
    return true;
}

static int compare(const void *first, const void *second)
{
    const struct payload *a = first;
    const struct payload *b = second;
    const resource_number fields[][2] = {{a->family, b->family},
                                         {a->range.first, b->range.first},
                                         {a->length, b->length},
                                         {a->max_length, b->max_length},
                                         {a->asn, b->asn}};
    for (size_t i = 0; i < COUNT(fields); i++) {
        if (fields[i][0] != fields[i][1])
            return fields[i][0] < fields[i][1] ? -1 : 1;
    }
    return 0;
}

bool payloads_read(text_reader *reader, const char *name, struct payloads *payloads,
                   struct error *error)
{
    /* The maximum length is needed: passing over a misspelt one would make routes invalid. */
    static const struct table_form form = {
        .columns = {[ASN] = {"ASN", "asn as asnumber origin originas originasn", 1},
                    [PREFIX] = {"IP Prefix", "prefix ipprefix", 2},
                    [MAX_LENGTH] = {"Max Length", "maxlength maxlen maximumlength maxprefixlength",
                                    3}},
        .keys = "roas",
        .visit = add_row,
    };
    TRY(table_read(reader, name, &form, payloads, error));
    payloads->rows = TAKE(payloads->count);
    if (payloads->rows == 0)
        return FAIL(error, ERROR_OPERATOR, "%s has no payloads", name);
    qsort(payloads->items, payloads->rows, sizeof *payloads->items, compare);
    for (size_t i = 0; i < payloads->rows; i++) {
        if (i == 0 || compare(&payloads->items[i], &payloads->items[payloads->count - 1]) != 0)
            payloads->items[payloads->count++] = payloads->items[i];
    }
    return true;
}

bool payloads_contain(const struct payloads *payloads, const struct payload *payload)
{
    return bsearch(payload, payloads->items, payloads->count, sizeof *payload, compare) != NULL;
}

void payloads_free(struct payloads *payloads)
{
    free(payloads->items);
    *payloads = (struct payloads){0};
}
