/* The status of certificates, and who signs for it. */
#pragma once

#include "protocol/ocsp_request.h"
#include "protocol/ocsp_response.h"
#include "store/keys.h"

#define JOB_RESPONDER "responder" /* a CA */

/* Who answers for an issuing key, given its CA's choice and what the key can still do. */
enum responder_kind {
    RESPONDER_TRUSTED,
    RESPONDER_DELEGATED,
    RESPONDER_CA,
};

struct serial_status {
    bool ours; /* the issuer is */
    struct key_id issuer;
    int64_t ca_id;
    enum responder_kind responder;
    struct ocsp_answer answer; /* all but the CRL reference */
};

/* One for each question, in one round trip. */
MUST_USE bool store_ocsp_status(db *database, const struct ocsp_request *request, time_t now,
                                struct serial_status **found, struct error *error);

/* Fills in the reference if the issuer's current CRL lists the serial. */
MUST_USE bool store_ocsp_crl(db *database, const struct key_id *issuer, const struct serial *serial,
                             struct ocsp_answer *answer, struct error *error);

struct responder {
    struct key_id key;
    struct bytes certificate; /* absent if there is none */
    time_t not_after;
};

/* The trusted responder of a CA, or with `inherit` that of the nearest local CA above it that has
 * one. */
MUST_USE bool store_responder_trusted(db *database, int64_t ca_id, bool inherit,
                                      struct responder *responder, struct error *error);
MUST_USE bool store_responder_delegated(db *database, const struct key_id *issuer,
                                        struct responder *responder, struct error *error);
void store_delegation_put(db *database, const struct key_id *issuer, const struct serial *serial);

/* The CA's resource keys that can sign. */
MUST_USE bool store_ocsp_issuers(db *database, int64_t ca_id, struct ca_key **keys, size_t *count,
                                 struct error *error);

/* "trusted", "delegated" or "ca". */
MUST_USE bool store_ocsp_signer(db *database, int64_t ca_id, const char **mode,
                                struct error *error);
void store_ocsp_set_signer(db *database, int64_t ca_id, const char *mode);

/* Has upkeep look at the CA's delegations, if it uses any. */
void store_ocsp_wake(db *database, int64_t ca_id, time_t now);

/* An ERROR_MISSING unless the CA has that issuing key. `since` may be 0. */
MUST_USE bool store_key_compromise(db *database, int64_t ca_id, const struct key_id *key,
                                   time_t since, time_t now, struct error *error);
