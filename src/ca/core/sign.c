#include "ca/core/sign.h"

#include "ca/core/uris.h"
#include "object/der.h"
#include "object/sia.h"

bool sign_tbs(struct context *context, const struct key_id *key, enum tbs_type type,
              struct bytes tbs, struct bytes *der, struct error *error)
{
    SCOPED(buffer) whole = {0};
    TRY(signer_sign(context->signer, key, type, tbs, &whole, error));
    *der = arena_take(&context->arena, &whole);
    return true;
}

bool sign_prepare(struct context *context, const struct key_id *issuer_key,
                  struct certificate_spec *spec, struct issuance *issued, struct buffer *tbs,
                  struct error *error)
{
    if (memcmp(&spec->serial, &(struct serial){0}, sizeof spec->serial) == 0)
        spec->serial = serial_random();
    spec->not_before = context->now;
    issued->serial = spec->serial;
    issued->issuer_key = *issuer_key;
    issued->not_before = spec->not_before;
    issued->not_after = spec->not_after;
    if (spec->resources && !issued->resources)
        issued->resources = context_set_text(context, spec->resources);
    return key_identify(spec->public_key, &issued->subject_key, error) &&
           certificate_build(spec, tbs, error);
}

bool sign_certificate(struct context *context, const struct key_id *issuer_key,
                      struct certificate_spec *spec, struct issuance *issued, struct error *error)
{
    SCOPED(buffer) tbs = {0};
    return sign_prepare(context, issuer_key, spec, issued, &tbs, error) &&
           sign_tbs(context, issuer_key, TBS_CERTIFICATE, buffer_bytes(&tbs), &issued->der, error);
}

bool sign_certificates(struct context *context, const struct key_id *issuer_key, struct bytes tbs,
                       struct issuance *issued, size_t count, struct error *error)
{
    struct bytes signed_ones = {0};
    for (size_t i = 0; i < count; i++) {
        struct der_item asked;
        struct der_item certificate;
        if (signed_ones.size == 0) {
            SCOPED(buffer) der = {0};
            TRY(signer_sign_certificates(context->signer, issuer_key, tbs, &der, error));
            signed_ones = arena_take(&context->arena, &der);
        }
        if (!der_next(&tbs, &asked) || !der_next(&signed_ones, &certificate) ||
            certificate.content.size < asked.whole.size ||
            memcmp(certificate.content.data, asked.whole.data, asked.whole.size) != 0)
            return FAIL(error, ERROR_TEMPORARY, "signer: the reply is not what was asked for");
        issued[i].der = certificate.whole;
    }
    return true;
}

bool sign_crl(struct context *context, const struct ca_key *key, int64_t number, time_t this_update,
              time_t next_update, struct bytes *der, struct error *error)
{
    struct revocation *revocations;
    struct crl_spec spec = {
        .issuer = uris_issuer(context, key),
        .number = (uint64_t)number,
        .this_update = this_update,
        .next_update = next_update,
    };
    TRY(store_revocations(context->db, &key->id, this_update, &revocations, &spec.revocation_count,
                          error));
    spec.revocations = revocations;
    SCOPED(buffer) tbs = {0};
    return crl_build(&spec, &tbs, error) &&
           sign_tbs(context, &key->id, TBS_CRL, buffer_bytes(&tbs), der, error);
}

bool sign_object(struct context *context, const struct ca_key *issuer,
                 const struct object_order *order, struct issuance *issued, struct error *error)
{
    SCOPED(buffer) public_key = {0};
    SCOPED(buffer) sia = {0};
    SCOPED(buffer) tbs = {0};
    SCOPED(buffer) der = {0};
    TRY(signer_reserve_key(context->signer, &public_key, error));
    if (order->uri)
        sia_build_ee(order->uri, &sia);
    struct certificate_spec ee = {
        .kind = CERTIFICATE_EE,
        .issuer = uris_issuer(context, issuer),
        .public_key = buffer_bytes(&public_key),
        .not_after = order->not_after,
        .sia = order->uri ? buffer_bytes(&sia) : (struct bytes){0},
        .resources = order->resources,
    };
    *issued = (struct issuance){.kind = order->type->name, .uri = order->uri};
    TRY(sign_prepare(context, &issuer->id, &ee, issued, &tbs, error));

    struct signed_object_spec spec = {order->type, order->content, context->now};
    TRY(signer_sign_object(context->signer, &issuer->id, buffer_bytes(&tbs), &spec, &der, error));
    issued->signed_object = arena_take(&context->arena, &der);

    SCOPED(signed_object) object = {0};
    TRY(signed_object_parse(issued->signed_object, &object, error));
    issued->der = arena_bytes(&context->arena, object.ee.der);
    return true;
}
