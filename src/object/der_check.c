/* The rules that DER adds to BER: X.690 sections 10 and 11. */
#include "object/der.h"

#define CONSTRUCTED 0x20
#define CLASS 0xC0

/* A certificate inside a signed object nests about ten deep. */
#define DEEPEST 32

/* Each `..._fault` returns the rule that is broken, or NULL. */
static const char *header_fault(struct bytes rest)
{
    if (rest.size > 0 && (rest.data[0] & 0x1F) == 0x1F)
        return "a tag has more than one octet";
    if (rest.size > 1 && rest.data[1] == 0x80)
        return "a length is indefinite";
    return "a value is cut short";
}

static const char *integer_fault(struct bytes content)
{
    if (content.size == 0)
        return "an INTEGER is empty";
    if (content.size > 1 && content.data[0] == (content.data[1] & 0x80 ? 0xFF : 0))
        return "an INTEGER is padded";
    return NULL;
}

static const char *bit_string_fault(struct bytes content)
{
    if (content.size == 0 || content.data[0] > (content.size == 1 ? 0 : 7))
        return "a BIT STRING has a wrong count of unused bits";
    if (content.data[content.size - 1] & ((1U << content.data[0]) - 1))
        return "a BIT STRING has an unused bit set";
    return NULL;
}

static const char *oid_fault(struct bytes content)
{
    if (content.size == 0 || content.data[content.size - 1] & 0x80)
        return "an OBJECT IDENTIFIER is cut short";
    for (size_t i = 0; i < content.size; i++)
        if (content.data[i] == 0x80 && (i == 0 || !(content.data[i - 1] & 0x80)))
            return "an OBJECT IDENTIFIER is padded";
    return NULL;
}

static const char *value_fault(const struct der_item *item)
{
    struct bytes content = item->content;
    if (item->whole.size - content.size > 2 && (content.size < 0x80 || item->whole.data[2] == 0))
        return "a length is padded";
    time_t time;
    switch (item->tag) {
    case 0:
        return "there is an end-of-contents marker";
    case DER_BOOLEAN:
        return content.size == 1 && (content.data[0] == 0 || content.data[0] == 0xFF)
                   ? NULL
                   : "a BOOLEAN is neither 00 nor FF";
    case DER_INTEGER:
    case DER_ENUMERATED:
        return integer_fault(content);
    case DER_BIT_STRING:
        return bit_string_fault(content);
    case DER_NULL:
        return content.size == 0 ? NULL : "a NULL has content";
    case DER_OID:
        return oid_fault(content);
    case DER_UTC_TIME:
    case DER_GENERALIZED_TIME:
        return der_read_time(item, &time) ? NULL : "a time is not a date with whole seconds and Z";
    case DER_SEQUENCE:
    case DER_SET:
        return NULL;
    case DER_SEQUENCE & ~CONSTRUCTED:
    case DER_SET & ~CONSTRUCTED:
        return "a SEQUENCE or SET is primitive";
    default:
        return (item->tag & (CLASS | CONSTRUCTED)) == CONSTRUCTED ? "a string is constructed"
                                                                  : NULL;
    }
}

/* X.690 11.6. No whole value is a prefix of another, so the shorter length is enough. */
static bool is_in_order(struct bytes earlier, struct bytes later)
{
    size_t size = earlier.size < later.size ? earlier.size : later.size;
    return size == 0 || memcmp(earlier.data, later.data, size) <= 0;
}

/* A constructed value that is being read. */
struct level {
    struct bytes rest;
    struct bytes previous;
    bool is_set;
};

static const char *step_fault(struct level *level, struct der_item *item)
{
    if (!der_next(&level->rest, item))
        return header_fault(level->rest);
    if (level->is_set && !is_in_order(level->previous, item->whole))
        return "a SET is not sorted";
    level->previous = item->whole;
    return value_fault(item);
}

bool der_check(struct bytes der, struct error *error)
{
    if (der.size == 0)
        return FAIL(error, ERROR_PEER, "not DER: there are no bytes");
    struct level levels[DEEPEST + 1];
    levels[0] = (struct level){.rest = der};
    size_t depth = 0;
    do {
        size_t offset = (size_t)(levels[depth].rest.data - der.data);
        struct der_item item;
        const char *fault = step_fault(&levels[depth], &item);
        if (!fault && item.tag & CONSTRUCTED && depth == DEEPEST)
            fault = "values are nested too deeply";
        if (fault)
            return FAIL(error, ERROR_PEER, "not DER: %s at byte %zu", fault, offset);
        if (item.tag & CONSTRUCTED)
            levels[++depth] = (struct level){.rest = item.content, .is_set = item.tag == DER_SET};
        while (depth > 0 && levels[depth].rest.size == 0)
            depth--;
    } while (depth > 0);
    if (levels[0].rest.size > 0)
        return FAIL(error, ERROR_PEER, "not DER: there are trailing bytes from byte %zu",
                    der.size - levels[0].rest.size);
    return true;
}
