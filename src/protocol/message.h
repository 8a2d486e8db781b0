/* The CMS wrapper of RFC 6492 3.1. Every refusal is an ERROR_PEER that names its check. */
#pragma once

#include "object/certificate.h"

/* Deviations that some parents need. A child gets none of them. */
enum message_tolerance {
    TOLERATE_BER = 1,         /* RIPE NCC in 2012, ARIN */
    TOLERATE_STALE_CRL = 2,   /* AFRINIC */
    TOLERATE_ISSUER_NAME = 4, /* LACNIC */
};

/* Every view points into `der`, which must outlive this, or into `parts`. */
struct message {
    struct message_parts *parts;
    struct bytes content;
    time_t signing_time;
};

/* 3.1.2 (1). `tolerance`, a set of enum message_tolerance, also holds for the checks below. */
MUST_USE bool message_parse(struct bytes der, unsigned tolerance, struct message *message,
                            struct error *error);

/* 3.1.2 (2). */
MUST_USE bool message_check_signature(const struct message *message, struct error *error);

/* 3.1.2 (3) and (4), against the peer's anchor as DER. */
MUST_USE bool message_check_certificate(const struct message *message, struct bytes anchor,
                                        time_t now, struct error *error);

/* 3.1.2 (5). `last` is the high-water mark, or 0 if there is none. */
MUST_USE bool message_check_time(const struct message *message, time_t last, struct error *error);
void message_free(struct message *message);

/* What a CA puts around each message, reused until upkeep renews it. */
struct message_credentials {
    struct key_id key_id;
    struct bytes certificate;
    struct bytes crl;
};

/* Appends the bytes that the EE key signs. `signing_time` must pass der_time_fits(). */
void message_attributes(struct bytes content, time_t signing_time, struct buffer *out);
void message_assemble(const struct message_credentials *credentials, struct bytes content,
                      time_t signing_time, struct bytes signature, struct buffer *out);
