/* The record of everything issued. */
#pragma once

#include "base/digest.h"
#include "object/crl.h"
#include "store/db.h"

/* RFC 5280 5.3.1. RPKI CRLs carry no reason, but the record does. */
enum revocation_reason {
    REASON_KEY_COMPROMISE = 1,
    REASON_CA_COMPROMISE = 2,
    REASON_AFFILIATION_CHANGED = 3,
    REASON_SUPERSEDED = 4,
    REASON_CESSATION_OF_OPERATION = 5,
    REASON_PRIVILEGE_WITHDRAWN = 9,
};

struct issuance {
    struct serial serial;
    struct key_id issuer_key;
    struct key_id subject_key;
    const char *kind; /* "anchor", "ca", "bpki", or the name of a signed object's type */
    time_t not_before;
    time_t not_after;
    const char *uri; /* NULL if it is never published */
    const struct sha256 *terms;
    const char *resources; /* NULL if it inherits them or has none */
    struct bytes der;
    struct bytes signed_object;
};

/* A URI has one current certificate at most: revoke or replace the last one first. */
void store_certificate_add(db *database, const struct issuance *issued);
void store_certificate_revoke(db *database, const struct serial *serial, time_t now,
                              enum revocation_reason reason);

/* Revokes remote children's certificates, whose serials lie end to end, and adds their changes. */
void store_certificates_supersede(db *database, int64_t ca_id, struct bytes serials, time_t now);

void store_certificate_revoke_at(db *database, const char *uri, time_t now,
                                 enum revocation_reason reason);

/* Every unexpired one from this issuer for this key, replaced ones too. Reads the whole table. */
void store_certificate_revoke_subject(db *database, const struct key_id *issuer_key,
                                      const struct key_id *subject_key, time_t now,
                                      enum revocation_reason reason);

/* Ends the currency of a key's certificates of one kind, without revoking them. */
void store_certificate_replace(db *database, const struct key_id *subject_key, const char *kind);

/*
 * What a key's next CRL lists: all that is revoked, unexpired and out of the repository. So a
 * certificate goes onto the CRL in the very publication that withdraws it.
 */
MUST_USE bool store_revocations(db *database, const struct key_id *issuer_key, time_t now,
                                struct revocation **revocations, size_t *count,
                                struct error *error);
