/* What certificates, CRLs and CSRs share. Writers append to `out`. */
#pragma once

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
