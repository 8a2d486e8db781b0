#include "object/econtent.h"

#define CONSTRUCTED 0x20

bool econtent_open(struct bytes content, struct bytes *fields, struct error *error)
{
    return (der_check(content, error) ||
            FAIL(error, ERROR_PEER, "the eContent is %s", error->text)) &&
           econtent_take(&content, DER_SEQUENCE, "eContent", fields, error);
}

bool econtent_take(struct bytes *rest, uint8_t tag, const char *name, struct bytes *content,
                   struct error *error)
{
    struct der_item item;
    if (!der_take(rest, tag, &item))
        return FAIL(error, ERROR_PEER, "the %s is missing, or of the wrong type", name);
    *content = item.content;
    return true;
}

bool econtent_take_number(struct bytes *rest, const char *name, uint32_t *number,
                          struct error *error)
{
    struct bytes octets;
    TRY(econtent_take(rest, DER_INTEGER, name, &octets, error));
    if (octets.size == 0 || octets.data[0] & 0x80 ||
        octets.size - (octets.data[0] == 0) > sizeof *number)
        return FAIL(error, ERROR_PEER, "the %s is not between 0 and 4294967295", name);
    *number = 0;
    for (size_t i = 0; i < octets.size; i++)
        *number = *number << 8 | octets.data[i];
    return true;
}

bool econtent_take_text(struct bytes *rest, uint8_t tag, const char *name, struct arena *arena,
                        const char **text, struct error *error)
{
    struct bytes octets;
    TRY(econtent_take(rest, tag, name, &octets, error));
    if (memchr(octets.data, 0, octets.size))
        return FAIL(error, ERROR_PEER, "a %s has a NUL in it", name);
    *text = arena_format(arena, "%.*s", (int)octets.size, (const char *)octets.data);
    return true;
}

bool econtent_check_version_0(struct bytes rest, uint8_t tag, struct error *error)
{
    /* An implicit tag where an explicit one belongs is still a version. */
    return rest.size == 0 || (rest.data[0] | CONSTRUCTED) != (tag | CONSTRUCTED) ||
           FAIL(error, ERROR_PEER, "the version is stated, but must be 0, which DER leaves out");
}

bool econtent_end(struct bytes rest, const char *name, struct error *error)
{
    return rest.size == 0 ||
           FAIL(error, ERROR_PEER, "the %s has a field that is not allowed", name);
}

size_t econtent_count(struct bytes list)
{
    size_t count = 0;
    for (struct der_item item; der_next(&list, &item);)
        count++;
    return count;
}
