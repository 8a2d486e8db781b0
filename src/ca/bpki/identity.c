#include "ca/bpki/identity.h"

#include "ca/core/keys.h"
#include "ca/core/sign.h"
#include "ca/core/uris.h"
#include "protocol/bpki.h"
#include "store/cas.h"
#include "store/jobs.h"

/* No peer allows for clock skew. */
#define BACKDATING HOUR

bool identity_certify(struct context *context, const struct ca_key *anchor, struct ca_key *key,
                      bool is_responder, struct error *error)
{
    const struct config *config = context->config;
    bool is_anchor = key_id_equal(&anchor->id, &key->id);
    struct bpki_spec spec = {
        .is_anchor = is_anchor,
        .is_responder = is_responder,
        .ocsp_url = config->ocsp_bpki_url,
        .serial = serial_random(),
        .issuer = uris_issuer(context, anchor),
        .public_key = key->public_key,
        .not_before = context->now - BACKDATING,
        .not_after = context->now +
                     (is_anchor ? config->lifetime_bpki_anchor : config->lifetime_bpki_certificate),
    };
    SCOPED(buffer) tbs = {0};
    TRY(bpki_build(&spec, &tbs, error));
    TRY(sign_tbs(context, &anchor->id, TBS_CERTIFICATE, buffer_bytes(&tbs), &key->certificate,
                 error));
    key->not_after = spec.not_after;
    store_key_update(context->db, key);
    /* The predecessor is not revoked: messages that carry it may still be on their way. */
    store_certificate_replace(context->db, &key->id, "bpki");
    store_certificate_add(context->db, &(struct issuance){
                                           .serial = spec.serial,
                                           .issuer_key = anchor->id,
                                           .subject_key = key->id,
                                           .kind = "bpki",
                                           .not_before = spec.not_before,
                                           .not_after = spec.not_after,
                                           .der = key->certificate,
                                       });
    return true;
}

static bool renew(struct context *context, struct ca_key *anchor, struct ca_key *speaker,
                  struct identity *identity, time_t *next, struct error *error)
{
    time_t now = context->now;
    time_t anchor_margin = context->config->lifetime_bpki_anchor / 2;
    time_t speaker_margin = context->config->lifetime_bpki_certificate / 2;
    time_t crl_lifetime = context->config->lifetime_bpki_crl;

    if (now >= anchor->not_after - anchor_margin)
        TRY(identity_certify(context, anchor, anchor, false, error));
    if (now >= speaker->not_after - speaker_margin)
        TRY(identity_certify(context, anchor, speaker, false, error));
    if (now >= identity->crl_next_update - crl_lifetime / 2) {
        identity->crl_next_update = now + crl_lifetime;
        TRY(sign_crl(context, anchor, ++identity->crl_number, now - BACKDATING,
                     identity->crl_next_update, &identity->crl, error));
        store_identity_put(context->db, anchor->ca_id, identity);
    }
    *next = time_earlier(
        identity->crl_next_update - crl_lifetime / 2,
        time_earlier(anchor->not_after - anchor_margin, speaker->not_after - speaker_margin));
    return true;
}

static bool create(struct context *context, int64_t ca_id, struct ca_key *anchor,
                   struct error *error)
{
    struct ca_key speaker = {.ca_id = ca_id, .state = KEY_ACTIVE};
    *anchor = speaker;
    TRY(ca_key_create(context, KEY_BPKI_ANCHOR, anchor, error));
    TRY(ca_key_create(context, KEY_BPKI_MESSAGE, &speaker, error));
    struct identity identity = {.anchor_key = anchor->id, .message_key = speaker.id};
    struct job job = {.kind = JOB_IDENTITY, .subject = ca_id};
    TRY(renew(context, anchor, &speaker, &identity, &job.due_at, error));
    store_job_add(context->db, &job);
    return true;
}

bool identity_exists(struct context *context, int64_t ca_id, bool *exists, struct error *error)
{
    struct identity identity;
    return store_identity_get(context->db, ca_id, &identity, exists, error);
}

bool identity_anchor(struct context *context, int64_t ca_id, struct ca_key *anchor,
                     struct error *error)
{
    struct identity identity;
    bool found;
    TRY(store_identity_get(context->db, ca_id, &identity, &found, error));
    if (!found) {
        store_ca_lock(context->db, ca_id);
        TRY(store_identity_get(context->db, ca_id, &identity, &found, error));
    }
    return found ? store_key_get(context->db, &identity.anchor_key, anchor, error)
                 : create(context, ca_id, anchor, error);
}

bool identity_renew(struct context *context, int64_t ca_id, time_t *next, struct error *error)
{
    struct identity identity;
    struct ca_key anchor;
    struct ca_key speaker;
    store_ca_lock(context->db, ca_id);
    return store_identity_get(context->db, ca_id, &identity, NULL, error) &&
           store_key_get(context->db, &identity.anchor_key, &anchor, error) &&
           store_key_get(context->db, &identity.message_key, &speaker, error) &&
           renew(context, &anchor, &speaker, &identity, next, error);
}

bool identity_renew_now(struct context *context, int64_t ca_id, struct error *error)
{
    struct identity identity;
    struct ca_key anchor;
    struct ca_key former;
    struct ca_key speaker = {.ca_id = ca_id, .state = KEY_ACTIVE};
    bool found;
    store_ca_lock(context->db, ca_id);
    TRY(store_identity_get(context->db, ca_id, &identity, &found, error));
    if (!found)
        return create(context, ca_id, &anchor, error);
    TRY(store_key_get(context->db, &identity.anchor_key, &anchor, error));
    TRY(store_key_get(context->db, &identity.message_key, &former, error));
    former.state = KEY_RETIRED;
    former.state_since = context->now;
    store_key_update(context->db, &former);
    store_certificate_revoke_subject(context->db, &anchor.id, &former.id, context->now,
                                     REASON_SUPERSEDED);

    TRY(ca_key_create(context, KEY_BPKI_MESSAGE, &speaker, error));
    identity.message_key = speaker.id;
    anchor.not_after = identity.crl_next_update = 0;
    struct job job = {.kind = JOB_IDENTITY, .subject = ca_id};
    TRY(renew(context, &anchor, &speaker, &identity, &job.due_at, error));
    store_job_add(context->db, &job);
    return true;
}
