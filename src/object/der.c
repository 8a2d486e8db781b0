#include "object/der.h"

#include <openssl/err.h>
#include <openssl/objects.h>
#include <stdio.h>

#define YEAR_0 ((time_t)-62167219200)
#define YEAR_1950 ((time_t)-631152000)
#define YEAR_2050 ((time_t)2524608000)
#define YEAR_10000 ((time_t)253402300800)

bool der_next(struct bytes *rest, struct der_item *item)
{
    /* No type that the RPKI uses has a tag of more than one octet. */
    if (rest->size < 2 || (rest->data[0] & 0x1F) == 0x1F)
        return false;
    size_t header = 2;
    size_t length = rest->data[1];
    if (length & 0x80) {
        size_t octets = length & 0x7F;
        if (octets == 0 || octets > sizeof length || octets > rest->size - header)
            return false;
        for (length = 0; octets > 0; octets--)
            length = length << 8 | rest->data[header++];
    }
    if (length > rest->size - header)
        return false;
    *item = (struct der_item){
        .tag = rest->data[0],
        .whole = {rest->data, header + length},
        .content = {rest->data + header, length},
    };
    rest->data += item->whole.size;
    rest->size -= item->whole.size;
    return true;
}

bool der_take(struct bytes *rest, uint8_t tag, struct der_item *item)
{
    return rest->size > 0 && rest->data[0] == tag && der_next(rest, item);
}

static int take_two_digits(const uint8_t **digits)
{
    int number = ((*digits)[0] - '0') * 10 + ((*digits)[1] - '0');
    *digits += 2;
    return number;
}

bool der_read_time(const struct der_item *item, time_t *time)
{
    const uint8_t *digits = item->content.data;
    size_t count = item->tag == DER_UTC_TIME ? 12 : 14;
    if ((item->tag != DER_UTC_TIME && item->tag != DER_GENERALIZED_TIME) ||
        item->content.size != count + 1 || digits[count] != 'Z')
        return false;
    for (size_t i = 0; i < count; i++)
        if (digits[i] < '0' || digits[i] > '9')
            return false;

    struct tm stated = {0};
    int year = take_two_digits(&digits);
    if (item->tag == DER_UTC_TIME)
        stated.tm_year = year < 50 ? year + 100 : year;
    else
        stated.tm_year = year * 100 + take_two_digits(&digits) - 1900;
    stated.tm_mon = take_two_digits(&digits) - 1;
    stated.tm_mday = take_two_digits(&digits);
    stated.tm_hour = take_two_digits(&digits);
    stated.tm_min = take_two_digits(&digits);
    stated.tm_sec = take_two_digits(&digits);

    /* timegm() carries a field that is out of range into the next. */
    struct tm real = stated;
    *time = timegm(&real);
    return real.tm_mon == stated.tm_mon && real.tm_mday == stated.tm_mday &&
           real.tm_hour == stated.tm_hour && real.tm_min == stated.tm_min;
}

uint8_t der_time_tag(time_t time)
{
    return time >= YEAR_1950 && time < YEAR_2050 ? DER_UTC_TIME : DER_GENERALIZED_TIME;
}

bool der_time_fits(time_t time)
{
    return time >= YEAR_0 && time < YEAR_10000;
}

size_t der_begin(struct buffer *out, uint8_t tag)
{
    buffer_add_byte(out, tag);
    buffer_add_byte(out, 0);
    return out->size;
}

void der_end(struct buffer *out, size_t begun)
{
    size_t length = out->size - begun;
    if (length < 0x80) {
        out->data[begun - 1] = (uint8_t)length;
        return;
    }
    size_t octets = 0;
    for (size_t rest = length; rest > 0; rest >>= 8)
        octets++;
    buffer_extend(out, octets);
    memmove(out->data + begun + octets, out->data + begun, length);
    out->data[begun - 1] = (uint8_t)(0x80 | octets);
    for (; octets > 0; length >>= 8)
        out->data[begun + --octets] = (uint8_t)length;
}

void der_add(struct buffer *out, uint8_t tag, struct bytes content)
{
    size_t value = der_begin(out, tag);
    buffer_add(out, content);
    der_end(out, value);
}

void der_add_number(struct buffer *out, uint64_t number)
{
    uint8_t octets[sizeof number];
    for (size_t i = sizeof octets; i > 0; number >>= 8)
        octets[--i] = (uint8_t)number;
    der_add_unsigned(out, BYTES_OF(octets));
}

void der_add_unsigned(struct buffer *out, struct bytes big_endian)
{
    for (; big_endian.size > 0 && big_endian.data[0] == 0; big_endian.size--)
        big_endian.data++;
    size_t integer = der_begin(out, DER_INTEGER);
    if (big_endian.size == 0 || big_endian.data[0] & 0x80)
        buffer_add_byte(out, 0);
    buffer_add(out, big_endian);
    der_end(out, integer);
}

void der_add_bits(struct buffer *out, struct bytes octets)
{
    size_t string = der_begin(out, DER_BIT_STRING);
    buffer_add_byte(out, 0);
    buffer_add(out, octets);
    der_end(out, string);
}

static struct bytes oid_content(int nid)
{
    const ASN1_OBJECT *oid = NEED(OBJ_nid2obj(nid));
    return (struct bytes){OBJ_get0_data(oid), OBJ_length(oid)};
}

void der_add_oid(struct buffer *out, int nid)
{
    der_add(out, DER_OID, oid_content(nid));
}

void der_add_time(struct buffer *out, uint8_t tag, time_t time)
{
    struct tm parts = {0};
    gmtime_r(&time, &parts);
    char text[80];
    (void)snprintf(text, sizeof text, "%04ld%02d%02d%02d%02d%02dZ", parts.tm_year + 1900L,
                   parts.tm_mon + 1, parts.tm_mday, parts.tm_hour, parts.tm_min, parts.tm_sec);
    der_add(out, tag, bytes_of_text(tag == DER_UTC_TIME ? text + 2 : text));
}

void der_add_algorithm(struct buffer *out, int nid)
{
    size_t algorithm = der_begin(out, DER_SEQUENCE);
    der_add_oid(out, nid);
    der_end(out, der_begin(out, DER_NULL));
    der_end(out, algorithm);
}

bool der_is_oid(const struct der_item *item, int nid)
{
    return item->tag == DER_OID && bytes_equal(item->content, oid_content(nid));
}

struct oid_text der_oid_text(const struct der_item *item)
{
    struct oid_text name;
    const uint8_t *cursor = item->whole.data;
    ASN1_OBJECT *oid = cursor ? d2i_ASN1_OBJECT(NULL, &cursor, (long)item->whole.size) : NULL;
    if (!oid || OBJ_obj2txt(name.text, sizeof name.text, oid, 0) <= 0)
        name = (struct oid_text){"an unreadable identifier"};
    ASN1_OBJECT_free(oid);
    ERR_clear_error();
    return name;
}
