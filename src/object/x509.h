/* What certificates, CRLs and CSRs share. Writers append to `out`. */
#pragma once

#include <openssl/asn1.h>

#include "object/der.h"
#include "object/key.h"

/* A non-negative number below 2^160, big-endian and padded with zeros on the left. */
struct serial {
    uint8_t bytes[20];
};

/* Random, positive and below 2^159. */
struct serial serial_random(void);

/* The DER Name of a key: one PrintableString commonName with its identifier in hexadecimal. */
void x509_name_of_key(const struct key_id *id, struct buffer *out);

/* Joins the to-be-signed part of a certificate, CRL or CSR with its sha256WithRSA signature. */
void x509_assemble(struct bytes tbs, struct bytes signature, struct buffer *out);

/* A signing key as what it signs refers to it. The URIs are NULL in the BPKI. */
struct issuer {
    struct key_id key_id;
    struct bytes name; /* the DER subject of its certificate */
    const char *certificate_uri;
    const char *crl_uri;
};

/* The three parts of a certificate, CRL or CSR, as views of the bytes that were received. */
struct x509_parts {
    struct der_item tbs;
    struct bytes algorithm;
    struct bytes signature;
};

/*
 * Has OpenSSL decode exactly one `type`, for the caller to free; NULL if `der` is anything else.
 * The result has no cryptography behind it, so any public key in it stays undecoded.
 */
void *x509_decode(struct bytes der, const ASN1_ITEM *type, struct x509_parts *parts);

/* Takes a Time off `*rest`. */
MUST_USE bool x509_take_time(struct bytes *rest, uint8_t *tag, time_t *time);

/* Fails, as an ERROR_BUG, unless X.509 can state `time`. */
MUST_USE bool x509_add_time(struct buffer *out, time_t time, struct error *error);

/* Fails with the news that `der` is not `what`, and with the fault in its encoding if it has one.
 */
MUST_USE bool x509_refuse(struct bytes der, const char *what, struct error *error);
