#include "ca/bpki/ocsp_key.h"

#include "ca/bpki/identity.h"
#include "ca/core/keys.h"
#include "ca/core/sign.h"
#include "ca/core/uris.h"
#include "protocol/bpki.h"
#include "store/cas.h"
#include "store/jobs.h"

/* It has no URI and no resources, so it is never published. */
static bool delegate(struct context *context, const struct ca_key *issuer, const struct ca_key *key,
                     struct responder *delegation, struct error *error)
{
    struct bpki_spec spec = {
        .is_responder = true,
        .serial = serial_random(),
        .issuer = uris_issuer(context, issuer),
        .public_key = key->public_key,
        .not_before = context->now - HOUR,
        .not_after = context->now + context->config->lifetime_ocsp_delegation,
    };
    struct issuance issued = {.serial = spec.serial,
                              .issuer_key = issuer->id,
                              .subject_key = key->id,
                              .kind = "ocsp",
                              .not_before = spec.not_before,
                              .not_after = spec.not_after};
    SCOPED(buffer) tbs = {0};
    TRY(bpki_build(&spec, &tbs, error));
    TRY(sign_tbs(context, &issuer->id, TBS_CERTIFICATE, buffer_bytes(&tbs), &issued.der, error));
    store_certificate_add(context->db, &issued);
    store_delegation_put(context->db, &issuer->id, &spec.serial);
    delegation->not_after = spec.not_after;
    return true;
}

static bool renew_delegations(struct context *context, const struct ca_key *key, time_t *next,
                              struct error *error)
{
    time_t margin = context->config->lifetime_ocsp_delegation / 2;
    struct ca_key *issuers;
    size_t count;
    TRY(store_ocsp_issuers(context->db, key->ca_id, &issuers, &count, error));
    for (size_t i = 0; i < count; i++) {
        struct responder delegation;
        TRY(store_responder_delegated(context->db, &issuers[i].id, &delegation, error));
        if (context->now >= delegation.not_after - margin)
            TRY(delegate(context, &issuers[i], key, &delegation, error));
        *next = time_earlier(*next, delegation.not_after - margin);
    }
    return true;
}

bool ocsp_key_renew(struct context *context, int64_t ca_id, time_t *next, struct error *error)
{
    time_t margin = context->config->lifetime_bpki_certificate / 2;
    struct ca_key anchor;
    struct ca_key key = {.ca_id = ca_id, .state = KEY_ACTIVE};
    struct responder trusted;
    const char *mode;
    store_ca_lock(context->db, ca_id);
    TRY(identity_anchor(context, ca_id, &anchor, error));
    TRY(store_responder_trusted(context->db, ca_id, false, &trusted, error));
    TRY(trusted.certificate.data ? store_key_get(context->db, &trusted.key, &key, error)
                                 : ca_key_create(context, KEY_OCSP, &key, error));
    if (context->now >= key.not_after - margin)
        TRY(identity_certify(context, &anchor, &key, true, error));
    *next = key.not_after - margin;
    TRY(store_ocsp_signer(context->db, ca_id, &mode, error));
    return strcmp(mode, "delegated") != 0 || renew_delegations(context, &key, next, error);
}

bool ocsp_key_set_up(struct context *context, int64_t ca_id, struct error *error)
{
    struct job job = {.kind = JOB_RESPONDER, .subject = ca_id};
    TRY(ocsp_key_renew(context, ca_id, &job.due_at, error));
    store_job_add(context->db, &job);
    return true;
}
