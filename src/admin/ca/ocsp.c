/* Operations on the OCSP responder. */
#include "admin/call/operation.h"

#include "base/encoding.h"
#include "ca/bpki/ocsp_key.h"

static bool add_certificates(struct context *context, const struct ca *ca, const char *mode,
                             struct buffer *pem, struct error *error)
{
    struct responder responder;
    struct ca_key *issuers = NULL;
    size_t count = 0;
    if (strcmp(mode, "trusted") != 0)
        TRY(store_ocsp_issuers(context->db, ca->id, &issuers, &count, error));
    for (size_t i = 0; i < count; i++) {
        responder.certificate = issuers[i].certificate;
        if (strcmp(mode, "delegated") == 0)
            TRY(store_responder_delegated(context->db, &issuers[i].id, &responder, error));
        if (responder.certificate.data)
            pem_encode("CERTIFICATE", responder.certificate, pem);
    }
    if (pem->size)
        return true;
    TRY(store_responder_trusted(context->db, ca->id, true, &responder, error));
    if (!responder.certificate.data)
        return FAIL(error, ERROR_MISSING,
                    "CA %s has no responder; \"hawser ocsp signer\" makes one", ca->handle);
    pem_encode("CERTIFICATE", responder.certificate, pem);
    return true;
}

static bool certificate(struct call *call, json_t **result, struct error *error)
{
    struct ca ca;
    const char *mode;
    SCOPED(buffer) pem = {0};
    TRY(call_ca(call, &ca, error) && store_ocsp_signer(call->context->db, ca.id, &mode, error));
    TRY(add_certificates(call->context, &ca, call_flag(call, "trusted") ? "trusted" : mode, &pem,
                         error));
    *result = NEED(json_pack("{ss ss}", "signer", mode, "certificate", buffer_text(&pem)));
    return true;
}

static bool set_signer(struct call *call, json_t **result, struct error *error)
{
    const char *mode = call_text(call, "signer");
    struct ca ca;
    if (strcmp(mode, "trusted") != 0 && strcmp(mode, "delegated") != 0 && strcmp(mode, "ca") != 0)
        return FAIL(error, ERROR_USAGE, "the signer must be trusted, delegated or ca");
    TRY(call_ca(call, &ca, error));
    store_ocsp_set_signer(call->context->db, ca.id, mode);
    TRY(ocsp_key_set_up(call->context, ca.id, error));
    *result = NEED(json_pack("{ss}", "signer", mode));
    return true;
}

static bool compromise(struct call *call, json_t **result, struct error *error)
{
    struct context *context = call->context;
    struct ca ca;
    struct key_id key;
    time_t since = 0;
    SCOPED(buffer) id = {0};
    if (!hex_decode(call_text(call, "key"), &id, error) || id.size != sizeof key.bytes)
        return FAIL(error, ERROR_USAGE,
                    "KEY must be the 40 hexadecimal digits that \"hawser ca show\" gives");
    memcpy(key.bytes, id.data, sizeof key.bytes);
    if (call_text(call, "since") && !time_parse(call_text(call, "since"), &since, error))
        return FAIL(error, ERROR_USAGE, "since: %s", error->text);
    if (since > context->now)
        return FAIL(error, ERROR_OPERATOR, "%s is in the future", time_text(since).text);
    TRY(call_ca(call, &ca, error) &&
        store_key_compromise(context->db, ca.id, &key, since, context->now, error));
    *result = NEED(json_pack("{ss ss}", "compromised", key_id_text(&key).text, "note",
                             "validators do not read OCSP; if the key is in use, replace it with "
                             "\"hawser rollover start --emergency\""));
    return true;
}

const struct operation ocsp_operations[] = {
    {
        .name = "ocsp certificate",
        .summary = "Print the certificate of whatever signs a CA's OCSP responses",
        .parameters = {CA_ARGUMENT,
                       FLAG("trusted", "that of the trusted responder, whichever is chosen")},
        .result = SHAPE({"signer" : "string", "certificate" : "string"}),
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .confined = CONFINED_OWN_CA,
        .route = "GET /cas/{ca}/ocsp",
        .run = certificate,
        .text_field = "certificate",
    },
    {
        .name = "ocsp signer",
        .summary = "Choose what signs a CA's OCSP responses",
        .parameters = {CA_ARGUMENT, ARGUMENT("signer", "SIGNER", "trusted, delegated or ca")},
        .result = SHAPE({"signer" : "string"}),
        .effect = EFFECT_WRITES,
        .role = ROLE_ADMIN,
        .confined = CONFINED_OWN_CA,
        .route = "PUT /cas/{ca}/ocsp",
        .run = set_signer,
    },
    {
        .name = "ocsp compromise",
        .summary =
            "Declare a CA key compromised, for good: OCSP then says revoked for all it issued",
        .parameters = {CA_ARGUMENT, ARGUMENT("key", "KEY", "its ski, from \"ca show\""),
                       OPTION("since", "TIME", "when it is thought to have happened")},
        .result = SHAPE({"compromised" : "string", "note" : "string"}),
        .effect = EFFECT_WRITES,
        .role = ROLE_ADMIN,
        .confined = CONFINED_OWN_CA,
        .route = "POST /cas/{ca}/keys/{key}/compromise",
        .run = compromise,
    },
    {0},
};
