/*
 * What OpenSSL's ASN.1 templates lack: a check that bytes are DER rather than BER, views of the
 * bytes as they were received, and a writer for the parts of an object that are to be signed.
 */
#pragma once

#include <time.h>

#include "base/buffer.h"
#include "base/error.h"

/* Whole identifier octets. */
enum {
    DER_BOOLEAN = 0x01,
    DER_INTEGER = 0x02,
    DER_BIT_STRING = 0x03,
    DER_OCTET_STRING = 0x04,
    DER_NULL = 0x05,
    DER_OID = 0x06,
    DER_ENUMERATED = 0x0A,
    DER_UTF8_STRING = 0x0C,
    DER_PRINTABLE_STRING = 0x13,
    DER_IA5_STRING = 0x16,
    DER_UTC_TIME = 0x17,
    DER_GENERALIZED_TIME = 0x18,
    DER_SEQUENCE = 0x30,
    DER_SET = 0x31,
};
#define DER_CONTEXT(number) (0x80 | (number))
#define DER_CONTEXT_CONSTRUCTED(number) (0xA0 | (number))

/*
 * Whether `der` is exactly one value in DER, as far as that can be told without its schema: a
 * DEFAULT that is spelled out passes, and so does whatever a string or an implicit tag holds.
 */
MUST_USE bool der_check(struct bytes der, struct error *error);

struct der_item {
    uint8_t tag;
    struct bytes whole; /* with tag and length */
    struct bytes content;
};

/* Takes the first value off `*rest`. If it has none of definite length, nothing is changed. */
bool der_next(struct bytes *rest, struct der_item *item);

/* The same, only if that value has `tag`. */
bool der_take(struct bytes *rest, uint8_t tag, struct der_item *item);

/* Reads a UTCTime or GeneralizedTime in UTC with whole seconds, the forms of RFC 5280 4.1.2.5. */
MUST_USE bool der_read_time(const struct der_item *item, time_t *time);

/* RFC 5280 4.1.2.5 and RFC 5652 11.3: UTCTime from 1950 to 2049, otherwise GeneralizedTime. */
uint8_t der_time_tag(time_t time);

/* Whether the year has four digits. No other time can be written. */
bool der_time_fits(time_t time);

/* Writers append to `out`. What is appended between these two becomes the value's content. */
size_t der_begin(struct buffer *out, uint8_t tag);
void der_end(struct buffer *out, size_t begun);

void der_add(struct buffer *out, uint8_t tag, struct bytes content);
void der_add_number(struct buffer *out, uint64_t number);
void der_add_unsigned(struct buffer *out, struct bytes big_endian);
void der_add_bits(struct buffer *out, struct bytes octets);
void der_add_oid(struct buffer *out, int nid);

/* `tag` is DER_GENERALIZED_TIME or der_time_tag(time). */
void der_add_time(struct buffer *out, uint8_t tag, time_t time);

/* An AlgorithmIdentifier with NULL parameters, as RSA has. */
void der_add_algorithm(struct buffer *out, int nid);

/* Whether `item` is the OBJECT IDENTIFIER `nid`. */
bool der_is_oid(const struct der_item *item, int nid);

/* `der_oid_text(&item).text` is OpenSSL's name for an OBJECT IDENTIFIER, or its dotted form. */
struct oid_text {
    char text[80];
};
struct oid_text der_oid_text(const struct der_item *item);
