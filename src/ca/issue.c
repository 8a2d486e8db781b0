#include "ca/issue.h"

#include "ca/keys.h"
#include "ca/layout.h"
#include "ca/sign.h"
#include "store/changes.h"

/* Two certificates for one key with equal terms differ only in serial and notBefore. */
static struct sha256 terms_of(const struct certificate_spec *spec, const char *resources)
{
    SCOPED(buffer) terms = {0};
    buffer_format(&terms, "%s\n%s\n%lld\n%s\n", spec->issuer.certificate_uri, spec->issuer.crl_uri,
                  (long long)spec->not_after, resources);
    buffer_add(&terms, spec->issuer.name);
    buffer_add(&terms, spec->sia);
    return sha256_of(buffer_bytes(&terms));
}

static void revoke_current(struct context *context, const struct child *child,
                           struct child_key *key, enum revocation_reason reason)
{
    if (!key->current.der.data)
        return;
    store_certificate_revoke(context->db, &key->current.serial, context->now, reason);
    store_change_add(context->db, child->ca_id, key->current.uri, child->local_ca_id, context->now);
    memset(&key->current, 0, sizeof key->current);
}

/* What a remote child learns from a response, a local one learns here. */
static bool tell_local_child(struct context *context, const struct child *child,
                             const struct child_key *key, bool retired, struct error *error)
{
    struct ca_key own;
    if (!child->local_ca_id)
        return true;
    TRY(store_key_get(context->db, &key->id, &own, error));
    TRY(ca_key_set_certificate(context, &own, key->current.der, key->current.uri, error));
    if (retired) {
        own.state = KEY_RETIRED;
        own.state_since = context->now;
        store_key_update(context->db, &own);
    }
    return true;
}

bool issue_certificate(struct context *context, const struct child *child,
                       const struct entitlement *entitlement, struct child_key *key, bool *changed,
                       struct error *error)
{
    SCOPED(resource_set) resources = {0};
    TRY(standing_resources(entitlement, key, &resources, error));
    if (resource_set_is_empty(&resources)) {
        if (!key->current.der.data)
            return true;
        *changed = true;
        revoke_current(context, child, key, REASON_PRIVILEGE_WITHDRAWN);
        return tell_local_child(context, child, key, false, error);
    }

    const struct ca_key *issuer = &entitlement->class->key;
    if (entitlement->not_after <= context->now)
        return FAIL(error, ERROR_TEMPORARY, "the certificate of class %s expired at %s",
                    entitlement->class->name, time_text(issuer->not_after).text);
    struct certificate_spec spec = {
        .kind = CERTIFICATE_CA,
        .issuer = layout_issuer(context, issuer),
        .public_key = key->public_key,
        .not_after = entitlement->not_after,
        .sia = key->sia,
        .resources = &resources,
    };
    const char *text = context_set_text(context, &resources);
    struct sha256 terms = terms_of(&spec, text);
    if (key->current.der.data && memcmp(&terms, &key->current.terms, sizeof terms) == 0)
        return true;

    struct issuance issued = {
        .kind = "ca",
        .uri = layout_file(context, issuer, &key->id, "cer"),
        .terms = &terms,
        .resources = text,
    };
    TRY(sign_certificate(context, &issuer->id, &spec, &issued, error));
    *changed = true;
    bool same_place = key->current.uri && strcmp(key->current.uri, issued.uri) == 0;
    revoke_current(context, child, key, REASON_SUPERSEDED);
    store_certificate_add(context->db, &issued);
    if (!same_place)
        store_change_add(context->db, child->ca_id, issued.uri, child->local_ca_id, context->now);
    key->current = (struct child_certificate){issued.der, issued.serial, issuer->id,
                                              issued.uri, terms,         issued.not_after};
    return tell_local_child(context, child, key, false, error);
}

bool issue_retire_key(struct context *context, const struct child *child, struct child_key *key,
                      struct error *error)
{
    revoke_current(context, child, key, REASON_CESSATION_OF_OPERATION);
    store_child_key_retire(context->db, &key->id, context->now);
    return tell_local_child(context, child, key, true, error);
}
