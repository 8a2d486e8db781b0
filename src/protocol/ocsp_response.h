/* OCSP responses: RFC 6960 4.2. Writers append to `out`. */
#pragma once

#include <time.h>

#include "object/x509.h"

enum ocsp_status {
    OCSP_SUCCESSFUL = 0,
    OCSP_MALFORMED_REQUEST = 1,
    OCSP_INTERNAL_ERROR = 2,
    OCSP_TRY_LATER = 3,
    OCSP_SIG_REQUIRED = 5,
    OCSP_UNAUTHORIZED = 6,
};

/* The RFC's word for it. */
const char *ocsp_status_name(enum ocsp_status status);

/* What does not apply is zero. */
struct ocsp_answer {
    struct bytes cert_id;
    bool known; /* good, unless it is revoked */
    time_t revoked_at;
    int64_t reason;
    time_t invalid_since;
    time_t archive_cutoff;
    const char *crl_uri; /* these three once a CRL lists it */
    int64_t crl_number;
    time_t crl_time;
};

struct ocsp_data {
    struct key_id responder;
    time_t produced_at; /* also thisUpdate */
    time_t next_update;
    const struct ocsp_answer *answers;
    size_t count;
    struct bytes nonce;
};

/* The ResponseData, which is what is signed. */
void ocsp_data_build(const struct ocsp_data *data, struct buffer *out);

/* What the signer demands of a BasicOCSPResponse that `key` is to sign. */
MUST_USE bool ocsp_basic_check(struct bytes basic, const struct key_id *key, struct error *error);

/* The OCSPResponse around a signed BasicOCSPResponse, to which the signer's certificate is added.
 */
void ocsp_response_build(struct bytes basic, struct bytes certificate, struct buffer *out);
void ocsp_error_build(enum ocsp_status status, struct buffer *out);
