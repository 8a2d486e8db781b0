/* Answering one OCSP request. It only reads the database. */
#pragma once

#include "ca/core/context.h"
#include "ca/ocsp_server/response_cache.h"
#include "protocol/ocsp_response.h"

struct ocsp_outcome {
    enum ocsp_status status;
    struct ocsp_reply reply; /* always filled */
    bool reusable;           /* it has no nonce, so a proxy may keep it */
    struct error reason;     /* unless the status is successful */
};

void ocsp_serve(struct context *context, struct bytes request, struct ocsp_outcome *outcome);
void ocsp_outcome_free(struct ocsp_outcome *outcome);
