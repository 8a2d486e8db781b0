#include "protocol/ocsp_response.h"

#include <openssl/err.h>
#include <openssl/ocsp.h>

#include "object/extension.h"

DEFINE_OWNED(OCSP_BASICRESP, OCSP_BASICRESP_free)

const char *ocsp_status_name(enum ocsp_status status)
{
    static const char *const names[] = {
        "successful", "malformedRequest", "internalError", "tryLater",
        "",           "sigRequired",      "unauthorized"};
    return names[status];
}

static void add_time(struct buffer *out, time_t time)
{
    der_add_time(out, DER_GENERALIZED_TIME, time);
}

static void add_enumerated(struct buffer *out, int64_t value)
{
    uint8_t byte = (uint8_t)value;
    der_add(out, DER_ENUMERATED, (struct bytes){&byte, 1});
}

static void add_time_extension(struct buffer *out, int nid, time_t time)
{
    if (!time)
        return;
    struct extension_mark mark = extension_begin(out, nid, false);
    add_time(out, time);
    extension_end(out, mark);
}

static void add_crl_reference(const struct ocsp_answer *answer, struct buffer *out)
{
    struct extension_mark mark = extension_begin(out, NID_id_pkix_OCSP_CrlID, false);
    size_t fields = der_begin(out, DER_SEQUENCE);
    if (answer->crl_uri) {
        size_t uri = der_begin(out, DER_CONTEXT_CONSTRUCTED(0));
        der_add(out, DER_IA5_STRING, bytes_of_text(answer->crl_uri));
        der_end(out, uri);
    }
    size_t number = der_begin(out, DER_CONTEXT_CONSTRUCTED(1));
    der_add_number(out, (uint64_t)answer->crl_number);
    der_end(out, number);
    if (answer->crl_time) {
        size_t time = der_begin(out, DER_CONTEXT_CONSTRUCTED(2));
        add_time(out, answer->crl_time);
        der_end(out, time);
    }
    der_end(out, fields);
    extension_end(out, mark);
}

static void add_extensions(struct buffer *out, const struct buffer *extensions)
{
    if (extensions->size == 0)
        return;
    size_t wrapper = der_begin(out, DER_CONTEXT_CONSTRUCTED(1));
    der_add(out, DER_SEQUENCE, buffer_bytes(extensions));
    der_end(out, wrapper);
}

static void add_revocation(const struct ocsp_answer *answer, struct buffer *out,
                           struct buffer *extensions)
{
    size_t revoked = der_begin(out, DER_CONTEXT_CONSTRUCTED(1));
    add_time(out, answer->revoked_at);
    if (answer->reason) {
        size_t reason = der_begin(out, DER_CONTEXT_CONSTRUCTED(0));
        add_enumerated(out, answer->reason);
        der_end(out, reason);
        struct extension_mark mark = extension_begin(extensions, NID_crl_reason, false);
        add_enumerated(extensions, answer->reason);
        extension_end(extensions, mark);
    }
    der_end(out, revoked);
    add_time_extension(extensions, NID_invalidity_date, answer->invalid_since);
    if (answer->crl_number)
        add_crl_reference(answer, extensions);
}

static void add_answer(const struct ocsp_data *data, const struct ocsp_answer *answer,
                       struct buffer *out)
{
    SCOPED(buffer) extensions = {0};
    size_t single = der_begin(out, DER_SEQUENCE);
    buffer_add(out, answer->cert_id);
    if (answer->revoked_at)
        add_revocation(answer, out, &extensions);
    else
        der_add(out, answer->known ? DER_CONTEXT(0) : DER_CONTEXT(2), (struct bytes){0});
    add_time(out, data->produced_at);
    size_t next = der_begin(out, DER_CONTEXT_CONSTRUCTED(0));
    add_time(out, data->next_update);
    der_end(out, next);
    add_time_extension(&extensions, NID_id_pkix_OCSP_archiveCutoff, answer->archive_cutoff);
    add_extensions(out, &extensions);
    der_end(out, single);
}

void ocsp_data_build(const struct ocsp_data *data, struct buffer *out)
{
    SCOPED(buffer) extensions = {0};
    size_t fields = der_begin(out, DER_SEQUENCE);
    size_t by_key = der_begin(out, DER_CONTEXT_CONSTRUCTED(2));
    der_add(out, DER_OCTET_STRING, BYTES_OF(data->responder.bytes));
    der_end(out, by_key);
    add_time(out, data->produced_at);
    size_t answers = der_begin(out, DER_SEQUENCE);
    for (size_t i = 0; i < data->count; i++)
        add_answer(data, &data->answers[i], out);
    der_end(out, answers);
    if (data->nonce.data)
        extension_add(&extensions, NID_id_pkix_OCSP_Nonce, false, data->nonce);
    add_extensions(out, &extensions);
    der_end(out, fields);
}

bool ocsp_basic_check(struct bytes basic, const struct key_id *key, struct error *error)
{
    const uint8_t *next = basic.data;
    const ASN1_OCTET_STRING *hash = NULL;
    const X509_NAME *name;
    TRY(der_check(basic, error));
    OWNED(OCSP_BASICRESP) response = d2i_OCSP_BASICRESP(NULL, &next, (long)basic.size);
    ERR_clear_error();
    if (!response || OCSP_resp_count(response) < 1)
        return FAIL(error, ERROR_PEER, "RFC 6960 4.2.1: this is not ResponseData with an answer");
    OCSP_resp_get0_id(response, &hash, &name);
    if (!hash ||
        !bytes_equal((struct bytes){hash->data, (size_t)hash->length}, BYTES_OF(key->bytes)))
        return FAIL(error, ERROR_PEER, "RFC 6960 4.2.2.3: the responder is not the signing key");
    return true;
}

void ocsp_response_build(struct bytes basic, struct bytes certificate, struct buffer *out)
{
    struct der_item signed_part = {0};
    (void)der_next(&basic, &signed_part);
    size_t response = der_begin(out, DER_SEQUENCE);
    add_enumerated(out, OCSP_SUCCESSFUL);
    size_t wrapper = der_begin(out, DER_CONTEXT_CONSTRUCTED(0));
    size_t typed = der_begin(out, DER_SEQUENCE);
    der_add_oid(out, NID_id_pkix_OCSP_basic);
    size_t octets = der_begin(out, DER_OCTET_STRING);
    size_t fields = der_begin(out, DER_SEQUENCE);
    buffer_add(out, signed_part.content);
    size_t certificates = der_begin(out, DER_CONTEXT_CONSTRUCTED(0));
    der_add(out, DER_SEQUENCE, certificate);
    der_end(out, certificates);
    der_end(out, fields);
    der_end(out, octets);
    der_end(out, typed);
    der_end(out, wrapper);
    der_end(out, response);
}

void ocsp_error_build(enum ocsp_status status, struct buffer *out)
{
    size_t response = der_begin(out, DER_SEQUENCE);
    add_enumerated(out, status);
    der_end(out, response);
}
