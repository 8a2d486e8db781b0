/* ROA payloads as operators type them and validators write them. Errors are ERROR_OPERATOR. */
#pragma once

#include <jansson.h>

#include "base/text.h"
#include "resource/set.h"

struct payload {
    struct range range;
    enum family family;
    uint32_t asn;
    uint8_t length;
    uint8_t max_length;
};

/* With or without "AS". */
MUST_USE bool asn_parse(const char *text, uint32_t *asn, struct error *error);

/* `prefix` is PREFIX or PREFIX-MAXLEN. */
MUST_USE bool payload_parse(const char *asn, const char *prefix, struct payload *payload,
                            struct error *error);

/* Of its ROA, such as AS64496-192_0_2_0-24-24. Different payloads have different names. */
struct payload_name {
    char text[64];
};
struct payload_name payload_name(const struct payload *payload);

/* A new object with "asn", "prefix" and "max_length". */
json_t *payload_json(const struct payload *payload);
MUST_USE bool payload_of_json(const json_t *object, struct payload *payload, struct error *error);

/* Zero is empty. */
struct payloads {
    struct payload *items;
    size_t count;
    size_t capacity;
    size_t rows; /* repeated ones included */
};

/* Reads a CSV or JSON list, and leaves each payload once, in order of address. */
MUST_USE bool payloads_read(text_reader *reader, const char *name, struct payloads *payloads,
                            struct error *error);
bool payloads_contain(const struct payloads *payloads, const struct payload *payload);
void payloads_free(struct payloads *payloads);
